//! Keeps glibc's heap small. With another C library these do nothing.
#![cfg_attr(
    target_env = "gnu",
    expect(unsafe_code, reason = "no dependency wraps mallopt or malloc_trim")
)]

use std::time::Duration;

use tokio::time::sleep;

/// By this time the meters have usually settled.
const FIRST_TRIM: Duration = Duration::from_secs(10);
const TRIM_EVERY: Duration = Duration::from_secs(60);

/// glibc gives each thread a heap of its own, and what one frees is of no use to another. Readings
/// and settings are made on one thread and dropped on another, which took a third more memory.
/// Call it before any thread has started.
pub(crate) fn share_one_heap() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it takes two integers.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1)
    };
}

/// Gives free memory back to the system. The samples that wait at a start, or in gas, take much
/// of it for a short time.
pub(super) async fn keep_trimmed() {
    sleep(FIRST_TRIM).await;
    loop {
        #[cfg(target_env = "gnu")]
        // SAFETY: it takes an integer, and does its own locking.
        unsafe {
            libc::malloc_trim(0)
        };
        sleep(TRIM_EVERY).await;
    }
}
