//! PostgreSQL's memory contexts, and the process's own memory.

use pgrx::pg_sys;
use std::ops::Range;

/// Memory for one row's datums, emptied after each. An error leaves it to its parent to free.
pub(super) struct RowMemory(pg_sys::MemoryContext);

impl RowMemory {
    pub fn new() -> Self {
        const FIRST_BLOCK: usize = pg_sys::ALLOCSET_DEFAULT_INITSIZE as usize;
        const LARGEST_BLOCK: usize = pg_sys::ALLOCSET_DEFAULT_MAXSIZE as usize;
        // SAFETY: a child of the current context, with a static name.
        Self(unsafe {
            let parent = pg_sys::CurrentMemoryContext;
            pg_sys::AllocSetContextCreateInternal(parent, c"mapi row".as_ptr(), 0, FIRST_BLOCK, LARGEST_BLOCK)
        })
    }

    /// # Safety
    /// Nothing that PostgreSQL allocates in `body` is used after it.
    #[inline]
    pub unsafe fn scoped<T>(&self, body: impl FnOnce() -> T) -> T {
        unsafe {
            let outer = (&raw mut pg_sys::CurrentMemoryContext).replace(self.0);
            let outcome = body();
            pg_sys::CurrentMemoryContext = outer;
            if !(*self.0).isReset {
                pg_sys::MemoryContextReset(self.0);
            }
            outcome
        }
    }
}

impl Drop for RowMemory {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            // SAFETY: nothing refers to the context any more.
            unsafe { pg_sys::MemoryContextDelete(self.0) }
        }
    }
}

/// The bytes of resident memory that the process shares with no other, where the system tells.
#[cfg(not(target_os = "macos"))]
pub fn private_bytes() -> Option<u64> {
    let counts = std::fs::read_to_string("/proc/self/statm").ok()?;
    let mut pages = counts.split(' ').skip(1).map(str::parse::<u64>);
    let resident = pages.next()?.ok()?;
    let shared = pages.next()?.ok()?;
    // SAFETY: reads a constant of the system.
    let page_size = unsafe { libc::sysconf(libc::_SC_PAGESIZE) };
    Some(resident.saturating_sub(shared) * page_size as u64)
}

/// macOS has no /proc, and calls this the footprint.
#[cfg(target_os = "macos")]
pub fn private_bytes() -> Option<u64> {
    let mut usage = std::mem::MaybeUninit::<libc::rusage_info_v0>::uninit();
    // SAFETY: the system fills the structure of that version, or else fails.
    unsafe {
        let status = libc::proc_pid_rusage(libc::getpid(), libc::RUSAGE_INFO_V0, usage.as_mut_ptr().cast());
        (status == 0).then(|| usage.assume_init().ri_phys_footprint)
    }
}

/// glibc would otherwise keep a large call's small blocks for as long as the connection lasts.
pub fn return_freed() {
    #[cfg(target_env = "gnu")]
    // SAFETY: only touches free memory.
    unsafe {
        libc::malloc_trim(0);
    }
}

#[cfg_attr(not(target_os = "linux"), expect(unused_variables))]
pub fn prefer_huge_pages(addresses: Range<usize>) {
    #[cfg(target_os = "linux")]
    // SAFETY: this advice changes no content, whatever lies at the addresses.
    unsafe {
        libc::madvise(std::ptr::without_provenance_mut(addresses.start), addresses.len(), libc::MADV_HUGEPAGE);
    }
}
