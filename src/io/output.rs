//! Writing a file so that a failure leaves the old one as it was.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::error::{Error, Result};
use crate::host::memory;

/// The bytes written at a time.
const BLOCK: usize = 64 << 10;
/// More than the buffer and the compressor take, neither of which can fail softly.
const WORKSPACE: usize = 1 << 20;

/// Receives a file's text.
pub type Text<'a> = BufWriter<&'a mut dyn Write>;

/// Makes `path` hold what `fill` writes, gzipped if its name ends in `.gz`.
pub fn write_file(path: &Path, fill: impl FnOnce(&mut Text) -> io::Result<()>) -> Result<()> {
    memory::recover(|| {
        memory::require(WORKSPACE);
        let is_compressed = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
        let written = match draft_beside(path) {
            Some((draft, file)) => encode(file, is_compressed, fill)
                .and_then(|()| fs::rename(&draft, path))
                .inspect_err(|_| drop(fs::remove_file(&draft))),
            None => File::create(path).and_then(|file| encode(file, is_compressed, fill)),
        };
        written.map_err(|cause| Error::File(format!("cannot write {}: {cause}", path.display())))
    })
}

/// A new file that can take the place of `path`. Devices, pipes, links and protected files have none.
fn draft_beside(path: &Path) -> Option<(PathBuf, File)> {
    static DRAFTS: AtomicUsize = AtomicUsize::new(0);
    let old = fs::symlink_metadata(path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file() || old.permissions().readonly()) {
        return None;
    }
    path.file_name()?;
    let draft = path.with_file_name(format!(".saddlepoint-{}-{}", std::process::id(), DRAFTS.fetch_add(1, Relaxed)));
    let file = File::create_new(&draft).ok()?;
    if let Some(old) = old {
        // Some file systems have no permissions to keep.
        let _ = file.set_permissions(old.permissions());
    }
    Some((draft, file))
}

fn encode(mut file: File, is_compressed: bool, fill: impl FnOnce(&mut Text) -> io::Result<()>) -> io::Result<()> {
    let buffered = |sink: &mut dyn Write| {
        let mut text = BufWriter::with_capacity(BLOCK, sink as &mut dyn Write);
        fill(&mut text)?;
        text.flush()
    };
    if !is_compressed {
        return buffered(&mut file);
    }
    let mut compressor = GzEncoder::new(file, Compression::fast());
    buffered(&mut compressor)?;
    compressor.try_finish()
}
