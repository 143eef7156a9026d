//! The size of the processors' caches.

use std::collections::HashMap;
use std::fs;
use std::path::Path;
use std::sync::OnceLock;

/// All level 3 caches of the machine together, if the system tells.
pub fn level_3_bytes() -> Option<usize> {
    static BYTES: OnceLock<Option<usize>> = OnceLock::new();
    *BYTES.get_or_init(|| level_3_bytes_under(Path::new("/sys/devices/system/cpu")))
}

fn level_3_bytes_under(cores: &Path) -> Option<usize> {
    let size_by_sharers = fs::read_dir(cores).ok()?.flatten().filter_map(|core| {
        // Levels 1 and 2 take three numbers, since instructions have a cache of their own.
        let read = |name| fs::read_to_string(core.path().join("cache/index3").join(name)).ok();
        let kib: usize = read("size")?.trim().strip_suffix('K')?.parse().ok()?;
        Some((read("shared_cpu_list")?, kib << 10))
    });
    size_by_sharers.collect::<HashMap<_, _>>().into_values().reduce(usize::saturating_add)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::host::mock::Files;

    #[test]
    fn each_cache_counts_once() {
        let caches = [("0,2", "516096K"), ("1,3", "32768K")];
        let files = (0..4).flat_map(|core| {
            let ((sharers, size), folder) = (caches[core % 2], format!("cpu{core}/cache/index3"));
            [
                (format!("{folder}/shared_cpu_list"), format!("{sharers}\n")),
                (format!("{folder}/size"), format!("{size}\n")),
            ]
        });
        assert_eq!(level_3_bytes_under(Files::new(&files.collect::<Vec<_>>()).root()), Some((504 + 32) << 20));
        assert_eq!(level_3_bytes_under(Files::new(&[("cpu0/online", "1\n")]).root()), None);
    }
}
