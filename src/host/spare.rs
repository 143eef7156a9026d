//! The memory that is left on the machine, and under the limits of control groups of either version.

use std::path::{Path, PathBuf};

/// How one version of control groups names things.
struct Version {
    filesystem: &'static str,
    /// As `/proc/self/cgroup` and the mount's options list it. Version 2 has one hierarchy, and lists none.
    controller: Option<&'static str>,
    /// The lowest of these holds. Beyond `memory.high` a group is not killed, but throttled almost to a standstill.
    limit_files: &'static [&'static str],
    /// The lines of `memory.stat` that count what a group and those below it cannot give back without swap: private
    /// memory, and shared memory, which holds MPI's buffers and the files of a tmpfs.
    usage_keys: [&'static str; 2],
}

const VERSIONS: [Version; 2] = [
    Version {
        filesystem: "cgroup",
        controller: Some("memory"),
        limit_files: &["memory.limit_in_bytes"],
        usage_keys: ["total_rss ", "total_shmem "],
    },
    Version {
        filesystem: "cgroup2",
        controller: None,
        limit_files: &["memory.max", "memory.high"],
        usage_keys: ["anon ", "shmem "],
    },
];

/// The bytes this process can still use without swapping or meeting a control group's limit.
pub fn available() -> usize {
    available_under(Path::new("/"))
}

fn available_under(root: &Path) -> usize {
    let machine = number(&text(&root.join("proc/meminfo")), "MemAvailable:").map(|kib| kib.saturating_mul(1024));
    let (groups, mounts) = (text(&root.join("proc/self/cgroup")), text(&root.join("proc/self/mountinfo")));
    let mut least = machine.unwrap_or(usize::MAX);
    for version in &VERSIONS {
        let Some(own_group) = groups.lines().find_map(|line| version.group(line)) else { continue };
        for (top_group, folder) in mounts.lines().filter_map(|line| version.mount(line)) {
            // Batch systems put the limit on an ancestor of the process's own group.
            let visible = own_group.strip_prefix(top_group).into_iter().flat_map(Path::ancestors);
            least = visible.filter_map(|group| version.spare(&root.join(&folder).join(group))).fold(least, usize::min);
        }
    }
    least
}

impl Version {
    fn is_among(&self, names: &str) -> bool {
        names.split(',').any(|name| Some(name) == self.controller)
    }

    /// The group in a line of `/proc/self/cgroup`, if that is about this version's memory.
    fn group<'a>(&self, line: &'a str) -> Option<&'a Path> {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        (if self.controller.is_some() { self.is_among(controllers) } else { controllers.is_empty() })
            .then_some(Path::new(group))
    }

    /// The group that a line of `mountinfo` shows, which in a container is not the top one, and its folder from `/`.
    fn mount(&self, line: &str) -> Option<(PathBuf, PathBuf)> {
        let (place, kind) = line.split_once(" - ")?;
        let mut kind = kind.split(' ');
        let (filesystem, options) = (kind.next()?, kind.nth(1)?);
        if filesystem != self.filesystem || (self.controller.is_some() && !self.is_among(options)) {
            return None;
        }
        let mut paths = place.split(' ').skip(3).map(|path| path.replace("\\040", " ").replace("\\134", "\\"));
        Some((paths.next()?.into(), paths.next()?.trim_start_matches('/').into()))
    }

    fn spare(&self, group: &Path) -> Option<usize> {
        let limit = self.limit_files.iter().filter_map(|file| number(&text(&group.join(file)), "")).min()?;
        let statistics = text(&group.join("memory.stat"));
        Some(self.usage_keys.iter().filter_map(|key| number(&statistics, key)).fold(limit, usize::saturating_sub))
    }
}

fn text(file: &Path) -> String {
    String::from_utf8_lossy(&std::fs::read(file).unwrap_or_default()).into_owned()
}

fn number(text: &str, key: &str) -> Option<usize> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::host::mock::Files;

    const MACHINE: (&str, &str) = ("proc/meminfo", "MemTotal: 900 kB\nMemAvailable:     100 kB\n");
    const UNLIMITED: &str = "9223372036854771712\n";

    fn spare_with(files: &[(&str, &str)]) -> usize {
        available_under(Files::new(files).root())
    }

    #[test]
    fn without_groups_the_machine_decides() {
        assert_eq!((spare_with(&[]), spare_with(&[MACHINE])), (usize::MAX, 102_400));
    }

    #[test]
    fn version_1_is_limited_by_the_tightest_ancestor() {
        let mounts = "33 32 0:30 / /cg/cpu rw - cgroup cgroup rw,cpu\n\
                      36 32 0:33 / /cg/io,memory rw shared:9 - cgroup cgroup rw,blkio,memory\n\
                      42 32 0:39 / /cg/unified rw - cgroup2 cgroup2 rw\n";
        let files = [
            MACHINE,
            ("proc/self/cgroup", "5:cpu:/other\n4:blkio,memory:/job/step\n0::/\n"),
            ("proc/self/mountinfo", mounts),
            ("cg/io,memory/memory.limit_in_bytes", UNLIMITED),
            ("cg/io,memory/other/memory.limit_in_bytes", "10\n"),
            ("cg/io,memory/job/memory.limit_in_bytes", "9000\n"),
            ("cg/io,memory/job/memory.stat", "rss 0\ntotal_cache 700\ntotal_rss_huge 0\ntotal_rss 5000\n"),
            ("cg/io,memory/job/step/memory.limit_in_bytes", "8000\n"),
            ("cg/io,memory/job/step/memory.stat", "rss 1000\ntotal_rss 1000\n"),
        ];
        assert_eq!(spare_with(&files), 4000);
    }

    #[test]
    fn shared_memory_is_in_use_and_cached_files_are_not() {
        let version_1 = [
            ("proc/self/cgroup", "4:memory:/\n"),
            ("proc/self/mountinfo", "36 32 0:33 / /cg rw - cgroup cgroup rw,memory\n"),
            ("cg/memory.limit_in_bytes", "9000\n"),
            ("cg/memory.stat", "shmem 100\ntotal_cache 3500\ntotal_rss 2000\ntotal_shmem 3000\n"),
        ];
        let version_2 = [
            ("proc/self/cgroup", "0::/\n"),
            ("proc/self/mountinfo", "42 32 0:39 / /cg rw - cgroup2 cgroup2 rw\n"),
            ("cg/memory.max", "9000\n"),
            ("cg/memory.stat", "anon 2000\nfile 3500\nshmem_thp 100\nshmem 3000\n"),
        ];
        assert_eq!((spare_with(&version_1), spare_with(&version_2)), (4000, 4000));
    }

    #[test]
    fn the_lower_of_the_hard_and_the_throttling_limit_holds() {
        for (max, high, spare) in
            [("max", "5000", 3000), ("9000", "5000", 3000), ("4000", "5000", 2000), ("9000", "max", 7000)]
        {
            let files = [
                ("proc/self/cgroup", "0::/job/step\n"),
                ("proc/self/mountinfo", "42 32 0:39 / /cg rw - cgroup2 cgroup2 rw\n"),
                ("cg/job/memory.max", max),
                ("cg/job/memory.high", high),
                ("cg/job/memory.stat", "anon 2000\n"),
            ];
            assert_eq!(spare_with(&files), spare);
        }
    }

    #[test]
    fn a_container_sees_its_own_group_at_the_top() {
        let files = [
            MACHINE,
            ("proc/self/cgroup", "4:memory:/pods/a\\x2db/task\n"),
            ("proc/self/mountinfo", "36 32 0:33 /pods/a\\134x2db /cg/my\\040memory ro - cgroup cgroup rw,memory\n"),
            ("cg/my memory/memory.limit_in_bytes", "9000\n"),
            ("cg/my memory/task/memory.limit_in_bytes", "3000\n"),
            ("cg/my memory/task/memory.stat", "total_rss 1000\n"),
        ];
        assert_eq!(spare_with(&files), 2000);
    }

    #[test]
    fn version_2_is_limited_by_an_ancestor_or_by_the_machine() {
        for (limit, spare) in [("9000\n", 7000), ("1000\n", 0), ("900000\n", 102_400), ("max\n", 102_400)] {
            let files = [
                MACHINE,
                ("proc/self/cgroup", "0::/job/step\n"),
                ("proc/self/mountinfo", "42 32 0:39 / /sys/fs/cgroup rw - cgroup2 cgroup2 rw,nsdelegate\n"),
                ("sys/fs/cgroup/job/memory.max", limit),
                ("sys/fs/cgroup/job/memory.stat", "anon 2000\nfile 500\nanon_thp 0\n"),
                ("sys/fs/cgroup/job/step/memory.max", "max\n"),
            ];
            assert_eq!(spare_with(&files), spare);
        }
    }
}
