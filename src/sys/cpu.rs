//! A hint to the processor.

/// Starts to load the cache line `offset` bytes into `slice`, which may lie past its end.
#[inline(always)]
pub(crate) fn prefetch<T>(slice: &[T], offset: usize) {
    let address = slice.as_ptr().wrapping_byte_add(offset);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch neither faults nor reads for the program.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch neither faults nor reads for the program.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(readonly, nostack, preserves_flags));
    }
    let _ = address;
}
