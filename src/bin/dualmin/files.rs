//! Reading small text files, and writing files whole or not at all.

use crate::Result;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

/// The text of a file of at most `max_bytes`, in UTF-8, or in UTF-16 with a byte-order mark.
pub fn read_text(path: &Path, max_bytes: u64) -> Result<String> {
    let fault = |cause: &dyn std::fmt::Display| format!("cannot read {}: {cause}", path.display());
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(max_bytes + 1).read_to_end(&mut bytes));
    if read.map_err(|cause| fault(&cause))? as u64 > max_bytes {
        return Err(fault(&format_args!("it has more than {max_bytes} bytes")).into());
    }
    let (text, _, malformed) = encoding_rs::UTF_8.decode(&bytes);
    if malformed || text.contains('\0') {
        return Err(fault(&"it is not UTF-8 text; save it as UTF-8").into());
    }
    Ok(text.into_owned())
}

/// Finds out before a run, rather than after it, that a file has nowhere to go.
pub fn check_destination(path: &Path) -> Result<()> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let cause = match folder {
        Some(folder) if !folder.is_dir() => format!("there is no folder {}", folder.display()),
        _ if path.is_dir() => "it is a folder".into(),
        _ => return Ok(()),
    };
    Err(format!("cannot write {}: {cause}", path.display()).into())
}

/// Whether two paths name one file, which need not exist if they are spelt alike.
pub fn is_same(path: &Path, other: &Path) -> bool {
    let real = |path| fs::canonicalize(path).ok();
    path == other || real(path).is_some_and(|path| real(other) == Some(path))
}

/// Writes beside the file and then renames, so that a failure leaves the old file as it was.
pub fn write_whole(path: &Path, text: &str) -> Result<()> {
    // A link is followed, not replaced.
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    let draft = target.with_file_name(format!(".dualmin-{}.tmp", std::process::id()));
    let write = |mut file: File| -> io::Result<()> {
        if let Ok(old) = fs::metadata(&target) {
            file.set_permissions(old.permissions())?;
        }
        file.write_all(text.as_bytes())?;
        file.sync_all()?;
        drop(file);
        fs::rename(&draft, &target)
    };
    File::create_new(&draft)
        .and_then(|file| write(file).inspect_err(|_| drop(fs::remove_file(&draft))))
        .map_err(|cause| format!("cannot write {}: {cause}", path.display()).into())
}
