//! `--certify`: a proof about the answer of `minimize` or `root`.

use crate::output::Report;
use crate::search::box_json;
use crate::sense::Sense;
use dualmin::Certificate;
use serde_json::json;

#[derive(clap::Args)]
pub struct Certify {
    /// Try to prove that a small box around the answer holds exactly one solution
    #[arg(long)]
    pub certify: bool,
}

impl Certify {
    /// Adds the outcome of `prove` to the report, if it was asked for.
    ///
    /// A function that intervals refuse is only "not proved", so that the run's result is kept.
    pub fn add_to(
        &self,
        report: &mut Report,
        sense: Sense,
        prove: impl FnOnce() -> dualmin::Result<Certificate>,
    ) {
        if !self.certify {
            return;
        }
        let (bounds, message) = match prove() {
            Ok(proof) => (proof.bounds().map(|sides| box_json(sides)), proof.message().to_owned()),
            Err(refusal) => (None, refusal.to_string()),
        };
        let message = sense.reword(&message);
        let proved = bounds.is_some();
        report.text += &format!("\n{}: {message}", if proved { "proved" } else { "not proved" });
        report.json["certificate"] = json!({ "proved": proved, "box": bounds, "message": message });
    }
}
