//! Folders that stand in for the kernel's files.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

/// A tree of files, removed when dropped.
pub struct Files(PathBuf);

impl Files {
    /// From each file's relative path and text.
    pub fn new(files: &[(impl AsRef<Path>, impl AsRef<str>)]) -> Self {
        static MADE: AtomicUsize = AtomicUsize::new(0);
        let name = format!("saddlepoint-mock-{}-{}", std::process::id(), MADE.fetch_add(1, Ordering::Relaxed));
        let root = std::env::temp_dir().join(name);
        for (path, text) in files {
            fs::create_dir_all(root.join(path).parent().unwrap()).unwrap();
            fs::write(root.join(path), text.as_ref()).unwrap();
        }
        Self(root)
    }

    /// The top folder.
    pub fn root(&self) -> &Path {
        &self.0
    }
}

impl Drop for Files {
    fn drop(&mut self) {
        drop(fs::remove_dir_all(&self.0));
    }
}
