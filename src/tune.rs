pub fn tick(what: &str) {
    static START: std::sync::OnceLock<Option<std::time::Instant>> = std::sync::OnceLock::new();
    if let Some(s) = START.get_or_init(|| std::env::var("TRACE").ok().map(|_| std::time::Instant::now())) {
        eprintln!("[{:8.1}] {what}", s.elapsed().as_secs_f64() * 1e3);
    }
}
