//! Worker processes, for code that may ignore a time limit, exhaust memory or crash.
//!
//! A worker is a fork, so it needs no executable of ours and works from any host program. Another
//! thread may hold a lock at the fork, so a job may use terms and the allocator, but no other lock.

use super::Budget;
use crate::logic::Term;
use serde::{Serialize, de::DeserializeOwned};
use std::io::{self, ErrorKind, Read, Write};
use std::marker::PhantomData;
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::net::UnixStream;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

/// Dropping it kills the process, and all that the process started.
pub struct Worker<Request, Reply> {
    id: libc::pid_t,
    socket: UnixStream,
    messages: PhantomData<fn(Request) -> Reply>,
}

#[derive(Debug, PartialEq)]
pub enum Lost {
    OutOfTime,
    Died,
}

impl<Request: Serialize + DeserializeOwned, Reply: Serialize + DeserializeOwned>
    Worker<Request, Reply>
{
    /// `prepare` runs in the new process, and makes the function that answers requests.
    pub fn spawn<Job: FnMut(Request) -> Reply>(prepare: impl FnOnce() -> Job) -> io::Result<Self> {
        let (socket, far_end) = UnixStream::pair()?;
        let pause = Some(Duration::from_millis(5));
        socket.set_read_timeout(pause)?;
        // SAFETY: the child keeps to its own data and the allocator, and never returns from here.
        match Term::with_table_at_rest(|| unsafe { libc::fork() }) {
            -1 => Err(io::Error::last_os_error()),
            0 => {
                crate::logic::interrupt::forget_test();
                let _ = catch_unwind(AssertUnwindSafe(|| serve(detach(&far_end), prepare())));
                // SAFETY: ends the process without running the parent's exit handlers.
                unsafe { libc::_exit(1) }
            }
            id => {
                // SAFETY: a plain system call. Both sides make it, since either may run first.
                unsafe { libc::setpgid(id, id) };
                Ok(Worker { id, socket, messages: PhantomData })
            }
        }
    }

    /// After an error the worker is of no more use.
    pub fn ask(&mut self, request: &Request, budget: &Budget) -> Result<Reply, Lost> {
        send(&mut self.socket, request).ok_or(Lost::Died)?;
        let group = -self.id;
        receive(&mut self.socket, || {
            if !budget.is_paused() {
                return budget.is_spent();
            }
            // SAFETY: the group is that of our own child.
            unsafe { libc::kill(group, libc::SIGSTOP) };
            let is_spent = budget.is_spent();
            // SAFETY: as above.
            unsafe { libc::kill(group, libc::SIGCONT) };
            is_spent
        })
    }
}

impl<Request, Reply> Drop for Worker<Request, Reply> {
    fn drop(&mut self) {
        // SAFETY: the id is that of our own child, which has not been waited for.
        unsafe {
            libc::kill(-self.id, libc::SIGKILL);
            libc::kill(self.id, libc::SIGKILL);
            libc::waitpid(self.id, std::ptr::null_mut(), 0);
        }
    }
}

/// Gives the child a process group of its own, and closes all that it inherited but its socket.
fn detach(socket: &UnixStream) -> UnixStream {
    const SOCKET: libc::c_int = 3;
    // SAFETY: only this thread exists, and it will not use the closed descriptors again.
    unsafe {
        libc::setpgid(0, 0);
        // A paused worker must wake to see that its parent is gone.
        #[cfg(target_os = "linux")]
        libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGCONT);
        libc::dup2(socket.as_raw_fd(), SOCKET);
        let null = libc::open(c"/dev/null".as_ptr(), libc::O_RDWR);
        let keeps_log = log::max_level() >= log::Level::Debug;
        for stream in 0..SOCKET - libc::c_int::from(keeps_log) {
            libc::dup2(null, stream);
        }
        if !close_from(SOCKET + 1) {
            for descriptor in SOCKET + 1..4096 {
                libc::close(descriptor);
            }
        }
        libc::fcntl(SOCKET, libc::F_SETFD, libc::FD_CLOEXEC);
    }
    // However the parent ends, its end of the socket closes.
    std::thread::spawn(|| {
        let mut watched = libc::pollfd { fd: SOCKET, events: libc::POLLHUP, revents: 0 };
        // SAFETY: `watched` is one valid entry, and the group is our own.
        unsafe {
            while libc::poll(&mut watched, 1, -1) < 0 {}
            libc::kill(-libc::getpid(), libc::SIGKILL);
        }
    });
    // SAFETY: the descriptor is open, and nothing else owns it.
    unsafe { UnixStream::from_raw_fd(SOCKET) }
}

unsafe fn close_from(first: libc::c_int) -> bool {
    #[cfg(target_os = "linux")]
    // SAFETY: the caller uses none of these descriptors again.
    return unsafe { libc::syscall(libc::SYS_close_range, first, libc::c_uint::MAX, 0) } == 0;
    #[cfg(not(target_os = "linux"))]
    return first < 0;
}

fn serve<Request: DeserializeOwned, Reply: Serialize>(
    mut socket: UnixStream,
    mut job: impl FnMut(Request) -> Reply,
) {
    while let Ok(request) = receive(&mut socket, || false) {
        send(&mut socket, &job(request));
    }
}

fn send(socket: &mut UnixStream, message: &impl Serialize) -> Option<()> {
    let body = postcard::to_stdvec(message).ok()?;
    socket.write_all(&[&(body.len() as u64).to_le_bytes()[..], &body].concat()).ok()
}

fn receive<T: DeserializeOwned>(
    socket: &mut UnixStream,
    is_late: impl Fn() -> bool,
) -> Result<T, Lost> {
    let mut fill = |mut rest: &mut [u8]| {
        while !rest.is_empty() {
            match socket.read(rest).map_err(|error| error.kind()) {
                Ok(count) if count > 0 => rest = &mut rest[count..],
                Err(ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted) => {
                    if is_late() {
                        return Err(Lost::OutOfTime);
                    }
                }
                _ => return Err(Lost::Died),
            }
        }
        Ok(())
    };
    let mut length = [0; 8];
    fill(&mut length)?;
    let mut body = vec![0; u64::from_le_bytes(length) as usize];
    fill(&mut body)?;
    postcard::from_bytes(&body).map_err(|_| Lost::Died)
}
