//! The users of this machine.

use std::ffi::{CStr, CString, c_char, c_int};

pub(crate) fn user_id() -> u32 {
    // SAFETY: `geteuid` has no conditions.
    unsafe { libc::geteuid() }
}

#[derive(Debug, Clone)]
pub(crate) struct Account {
    pub(crate) name: String,
    pub(crate) user: u32,
    pub(crate) group: u32,
}

impl Account {
    /// A container may run under an id that has no account.
    pub(crate) fn current() -> Option<Self> {
        // SAFETY: `look_up` passes valid pointers, and the buffer's true length.
        Self::look_up(|entry, buffer, found| unsafe {
            libc::getpwuid_r(user_id(), entry, buffer.as_mut_ptr(), buffer.len(), found)
        })
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        let name = CString::new(name).ok()?;
        // SAFETY: as above, and the name is a valid string.
        Self::look_up(|entry, buffer, found| unsafe {
            libc::getpwnam_r(
                name.as_ptr(),
                entry,
                buffer.as_mut_ptr(),
                buffer.len(),
                found,
            )
        })
    }

    fn look_up(
        call: impl FnOnce(&mut libc::passwd, &mut [c_char], &mut *mut libc::passwd) -> c_int,
    ) -> Option<Self> {
        let mut buffer = vec![0; 1 << 14];
        let mut found = std::ptr::null_mut();
        // SAFETY: the struct is plain data. After a success its name points into `buffer`.
        unsafe {
            let mut entry: libc::passwd = std::mem::zeroed();
            (call(&mut entry, &mut buffer, &mut found) == 0 && !found.is_null()).then(|| Self {
                name: CStr::from_ptr(entry.pw_name).to_string_lossy().into_owned(),
                user: entry.pw_uid,
                group: entry.pw_gid,
            })
        }
    }
}
