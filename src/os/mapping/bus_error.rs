//! Surviving SIGBUS, which the system sends for a mapped page that it cannot read: the file has shrunk, or the disk has
//! failed.
//!
//! For a fault in one of khi's maps, the handler notes it, and puts zeros in place of the rest of that map. The
//! operation then runs to its end and fails. Any other signal goes to whoever handled it before.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::ptr;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, Ordering::SeqCst};

/// The last of a list that only grows, since a handler can take no lock.
static SLOTS: AtomicPtr<Slot> = AtomicPtr::new(ptr::null_mut());
static EARLIER_HANDLER: OnceLock<libc::sigaction> = OnceLock::new();
static PAGE_BYTES: AtomicUsize = AtomicUsize::new(0);

thread_local!(static IS_READING: Cell<bool> = const { Cell::new(false) });

#[derive(Default)]
struct Slot {
    is_taken: AtomicBool,
    start: AtomicUsize,
    /// 0 unless the slot stands for a map.
    len: AtomicUsize,
    has_faulted: AtomicBool,
    next: AtomicPtr<Slot>,
}

/// While it lives, a fault in its map is caught. It has to be dropped before the map.
pub(super) struct Guard(&'static Slot);

impl Guard {
    pub fn new(map: &[u8]) -> Self {
        install();
        let slot = slots().find(|slot| !slot.is_taken.swap(true, SeqCst)).unwrap_or_else(add_slot);
        slot.has_faulted.store(false, SeqCst);
        slot.start.store(map.as_ptr().addr(), SeqCst);
        slot.len.store(map.len(), SeqCst);
        Self(slot)
    }

    #[inline]
    pub fn has_faulted(&self) -> bool {
        self.0.has_faulted.load(SeqCst)
    }

    /// Runs `work`, which reads the map.
    #[inline]
    pub fn reading<T>(&self, work: impl FnOnce() -> T) -> T {
        let was_reading = IS_READING.replace(true);
        let outcome = work();
        IS_READING.set(was_reading);
        outcome
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        self.0.len.store(0, SeqCst);
        self.0.is_taken.store(false, SeqCst);
    }
}

fn slots() -> impl Iterator<Item = &'static Slot> {
    // SAFETY: each link is null, or points to a slot that is never freed.
    let follow = |link: &AtomicPtr<Slot>| unsafe { link.load(SeqCst).as_ref() };
    std::iter::successors(follow(&SLOTS), move |slot| follow(&slot.next))
}

fn add_slot() -> &'static Slot {
    let slot: &Slot = Box::leak(Box::new(Slot { is_taken: true.into(), ..Slot::default() }));
    let _ = SLOTS.fetch_update(SeqCst, SeqCst, |first| {
        slot.next.store(first, SeqCst);
        Some(ptr::from_ref(slot).cast_mut())
    });
    slot
}

fn install() {
    // Not `get_or_init`: a process that forks in the middle of that would leave its child waiting for good.
    if EARLIER_HANDLER.get().is_some() {
        return;
    }
    // SAFETY: all zeros are a valid `sigaction`, and the handler has the signature that `SA_SIGINFO` calls for.
    unsafe {
        PAGE_BYTES.store(libc::sysconf(libc::_SC_PAGESIZE) as usize, SeqCst);
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(libc::SIGBUS, ptr::null(), &mut action);
        if EARLIER_HANDLER.set(action).is_ok() {
            action.sa_sigaction = handle as *const () as usize;
            action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
            libc::sigaction(libc::SIGBUS, &action, ptr::null_mut());
        }
    }
}

extern "C" fn handle(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: the system passes a valid `info`. Its address means something only for a fault, which has such a code.
    let fault = unsafe {
        matches!((*info).si_code, libc::BUS_ADRALN..=libc::BUS_OBJERR).then(|| (*info).si_addr().addr())
    };
    let is_handled = match fault {
        Some(address) => replace_with_zeros(address),
        // A handler that came after this one, such as Python's, has stepped aside and raised the signal anew. The
        // read that faulted will be repeated, and then arrive here with its address.
        None => IS_READING.get(),
    };
    if !is_handled {
        // SAFETY: these are the arguments that the system gave.
        unsafe { pass_on(signal, info, context) };
    }
}

fn replace_with_zeros(address: usize) -> bool {
    slots().any(|slot| {
        let (len, start) = (slot.len.load(SeqCst), slot.start.load(SeqCst));
        if address.wrapping_sub(start) >= len || slot.len.load(SeqCst) != len {
            return false;
        }
        slot.has_faulted.store(true, SeqCst);
        let page = address - address % PAGE_BYTES.load(SeqCst);
        let flags = libc::MAP_FIXED | libc::MAP_PRIVATE | libc::MAP_ANON;
        // SAFETY: the pages belong to a map of khi's, which stays alive while it is being read.
        let zeros =
            unsafe { libc::mmap(page as *mut c_void, start + len - page, libc::PROT_READ, flags, -1, 0) };
        zeros != libc::MAP_FAILED
    })
}

/// # Safety
///
/// The arguments are those of a handler of SIGBUS.
unsafe fn pass_on(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    let Some(earlier) = EARLIER_HANDLER.get() else { return };
    // SAFETY: a handler has the signature that its flags say.
    unsafe {
        match earlier.sa_sigaction {
            libc::SIG_DFL | libc::SIG_IGN => {
                libc::sigaction(signal, earlier, ptr::null_mut());
                libc::raise(signal);
            }
            handler if earlier.sa_flags & libc::SA_SIGINFO != 0 => {
                type Handler = extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);
                std::mem::transmute::<usize, Handler>(handler)(signal, info, context);
            }
            handler => std::mem::transmute::<usize, extern "C" fn(c_int)>(handler)(signal),
        }
    }
}
