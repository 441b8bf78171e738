//! Bytes to numbered lines of text, whatever the encoding and the line ends.

use super::{Fault, MAX_LINE_BYTES};
use encoding_rs::{Decoder, Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::io::Read;

const CHUNK_BYTES: u64 = 1 << 16;

/// A line without its line end.
#[derive(Clone, Default)]
pub struct Line {
    pub number: usize,
    pub text: String,
}

/// Reads a stream line by line, holding one chunk and one line at a time.
pub struct Lines<R> {
    source: R,
    utf16: Option<Decoder>,
    buffer: Vec<u8>,
    position: usize,
    exhausted: bool,
    after_carriage_return: bool,
    number: usize,
}

impl<R: Read> Lines<R> {
    pub fn new(mut source: R) -> Result<Self, Fault> {
        let mut first = Vec::new();
        let exhausted = read_chunk(&mut source, &mut first)?;
        let utf16 = utf16_encoding(&first)?.map(Encoding::new_decoder);
        let buffer = Vec::new();
        let mut lines = Self {
            source,
            utf16,
            buffer,
            position: 0,
            exhausted,
            after_carriage_return: false,
            number: 0,
        };
        lines.decode(&first);
        Ok(lines)
    }

    /// Reads the next line into `line`. Returns false at the end of the stream.
    pub fn next(&mut self, line: &mut Line) -> Result<bool, Fault> {
        loop {
            let rest = &self.buffer[self.position..];
            if !rest.is_empty()
                && std::mem::take(&mut self.after_carriage_return)
                && rest[0] == b'\n'
            {
                self.position += 1;
                continue;
            }
            let end = rest.iter().position(|&byte| byte == b'\n' || byte == b'\r');
            let length = end.unwrap_or(rest.len());
            if length > MAX_LINE_BYTES {
                return Err(Fault::on_line(
                    self.number + 1,
                    format!("a line may hold at most {MAX_LINE_BYTES} bytes"),
                ));
            }
            if end.is_none() && !self.exhausted {
                self.refill()?;
                continue;
            }
            if rest.is_empty() {
                return Ok(false);
            }
            self.after_carriage_return = rest.get(length) == Some(&b'\r');
            self.position += rest.len().min(length + 1);
            self.number += 1;
            line.number = self.number;
            line.text.clear();
            let bytes =
                rest[..length].strip_prefix("\u{feff}".as_bytes()).unwrap_or(&rest[..length]);
            // Digits and separators are ASCII in every code page, so a wrong guess can only affect names.
            match std::str::from_utf8(bytes) {
                Ok(text) => line.text.push_str(text),
                Err(_) => line.text.push_str(&WINDOWS_1252.decode_without_bom_handling(bytes).0),
            }
            return Ok(true);
        }
    }

    fn refill(&mut self) -> Result<(), Fault> {
        self.buffer.drain(..self.position);
        self.position = 0;
        let mut chunk = Vec::with_capacity(CHUNK_BYTES as usize);
        self.exhausted = read_chunk(&mut self.source, &mut chunk)?;
        self.decode(&chunk);
        Ok(())
    }

    fn decode(&mut self, chunk: &[u8]) {
        let Some(decoder) = &mut self.utf16 else {
            return self.buffer.extend_from_slice(chunk);
        };
        // Two bytes of UTF-16 become at most three of UTF-8, and the decoder may hold a few back.
        let mut text = String::with_capacity(2 * chunk.len() + 16);
        let _ = decoder.decode_to_string(chunk, &mut text, self.exhausted);
        self.buffer.extend_from_slice(text.as_bytes());
    }
}

/// Returns whether the stream ended.
fn read_chunk(source: &mut impl Read, chunk: &mut Vec<u8>) -> Result<bool, Fault> {
    let count = source
        .take(CHUNK_BYTES)
        .read_to_end(chunk)
        .map_err(|error| Fault::new(error.to_string()))?;
    Ok((count as u64) < CHUNK_BYTES)
}

/// Tells UTF-16 by its byte-order mark or its zero bytes, and refuses what is not text.
fn utf16_encoding(start: &[u8]) -> Result<Option<&'static Encoding>, Fault> {
    let refusal = match start {
        [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            "a workbook in the old .xls format, or one with a password: save it as .xlsx or CSV"
        }
        [0x1f, 0x8b, ..] => "compressed: unpack it, or pipe it to standard input",
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => "UTF-32: save it as UTF-8",
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => return Ok(Some(UTF_16LE)),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => return Ok(Some(UTF_16BE)),
        _ => return Ok(None),
    };
    Err(Fault::new(format!("the file is {refusal}")))
}
