//! Worker processes, for code that may ignore a time limit, exhaust memory or crash.
//!
//! A worker is a fork, so it needs no executable of ours and works from any host program. Another
//! thread may hold a lock at the fork, so a job may use terms, threads and the allocator, but no other
//! lock. The host's logger, panic hook and signal handlers are switched off in it.

use super::{Budget, resident_megabytes};
use kernel::logic::Term;
use serde::{Serialize, de::DeserializeOwned};
use std::io::{self, ErrorKind, Read, Write};
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::net::UnixStream;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

/// The time that a new worker has to greet its parent. It doubles with each further fork.
const FIRST_GREETING_TIME: Duration = Duration::from_millis(60);
/// The last of them waits some 8 s, which is enough on a busy machine.
const MAX_FORKS: u32 = 8;
/// How often a parent that waits for its worker checks the budget.
const POLL_TIME: Duration = Duration::from_millis(5);
/// The signals below the real-time ones.
const STANDARD_SIGNALS: std::ops::Range<libc::c_int> = 1..32;
/// Where there is no `close_range`, a worker closes the descriptors below this one by one.
const MAX_DESCRIPTORS: libc::c_int = 4096;

static IS_WORKER: AtomicBool = AtomicBool::new(false);
static LOGGER_IS_OURS: AtomicBool = AtomicBool::new(false);

#[cfg(not(feature = "linked-z3"))]
pub fn is_worker() -> bool {
    IS_WORKER.load(Ordering::Relaxed)
}

/// Keeps logging on in workers. The logger must take no lock.
pub fn let_workers_log() {
    LOGGER_IS_OURS.store(true, Ordering::Relaxed);
}

/// A forked process that answers requests. Dropping it kills the process, and all that the process
/// started.
pub struct Worker<Request, Reply> {
    id: libc::pid_t,
    socket: UnixStream,
    /// The megabytes that it started with, and shares with its parent.
    inherited_megabytes: usize,
    messages: PhantomData<fn(Request) -> Reply>,
}

/// Why a worker gave no reply.
#[derive(Debug, PartialEq)]
pub enum Lost {
    OutOfTime,
    OutOfMemory,
    Died,
}

impl<Request: Serialize + DeserializeOwned, Reply: Serialize + DeserializeOwned>
    Worker<Request, Reply>
{
    /// `prepare` runs in the new process, and makes the function that answers requests.
    pub fn spawn<Job: FnMut(Request) -> Reply>(prepare: impl Fn() -> Job) -> io::Result<Self> {
        // A fork that inherits one of the standard library's locks never greets, and is made again.
        for time_limit in (0..MAX_FORKS).map(|round| FIRST_GREETING_TIME * (1 << round)) {
            let (mut worker, budget) = (Self::fork(&prepare)?, Budget::new(time_limit));
            let in_time = || if budget.is_spent() { Err(Lost::OutOfTime) } else { Ok(()) };
            if receive::<()>(&mut worker.socket, &in_time).is_ok() {
                return Ok(worker);
            }
        }
        Err(ErrorKind::TimedOut.into())
    }

    fn fork<Job: FnMut(Request) -> Reply>(prepare: impl Fn() -> Job) -> io::Result<Self> {
        let (socket, far_end) = UnixStream::pair()?;

        socket.set_read_timeout(Some(POLL_TIME))?;
        socket.set_write_timeout(Some(POLL_TIME))?;
        let inherited_megabytes = resident_megabytes(std::process::id());
        // SAFETY: the child keeps to its own data and the allocator, and never returns from here.
        match Term::with_table_at_rest(|| unsafe { libc::fork() }) {
            -1 => Err(io::Error::last_os_error()),
            0 => {
                reset_host_state();
                let _ = catch_unwind(AssertUnwindSafe(|| serve(detach(&far_end), prepare())));
                // SAFETY: ends the process without running the parent's exit handlers.
                unsafe { libc::_exit(1) }
            }
            id => {
                // SAFETY: a plain system call. Both sides make it, since either may run first.
                unsafe { libc::setpgid(id, id) };
                Ok(Worker { id, socket, inherited_megabytes, messages: PhantomData })
            }
        }
    }

    /// Sends a request, and waits for the reply within the budget. After an error the worker is of
    /// no more use.
    pub fn ask(&mut self, request: &Request, budget: &Budget) -> Result<Reply, Lost> {
        let (id, most) = (self.id, self.inherited_megabytes.saturating_add(budget.megabytes));
        let within_budget = || {
            // The worker is stopped for as long as `is_spent` waits for a paused job.
            let is_paused = budget.is_paused();
            let signal = |number| {
                if is_paused {
                    // SAFETY: the group is that of our own child.
                    unsafe { libc::kill(-id, number) };
                }
            };
            signal(libc::SIGSTOP);
            let is_spent = budget.is_spent();
            signal(libc::SIGCONT);
            if is_spent {
                return Err(Lost::OutOfTime);
            }
            if resident_megabytes(id as u32) > most { Err(Lost::OutOfMemory) } else { Ok(()) }
        };
        send(&mut self.socket, request, &within_budget)?;
        receive(&mut self.socket, &within_budget)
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

/// Switches off the host's interrupt test, logger, panic hook and signal handlers.
fn reset_host_state() {
    IS_WORKER.store(true, Ordering::Relaxed);
    kernel::logic::interrupt::forget_test();
    if !LOGGER_IS_OURS.load(Ordering::Relaxed) {
        log::set_max_level(log::LevelFilter::Off);
    }
    // Each of these two would hang on an inherited lock, before the greeting and not after it.
    std::hint::black_box(std::env::var_os("PATH"));
    std::mem::forget(std::panic::take_hook());
    std::panic::set_hook(Box::new(|_| {}));
    for signal in STANDARD_SIGNALS {
        // SAFETY: only this thread exists.
        unsafe { libc::signal(signal, libc::SIG_DFL) };
    }
}

/// Gives the child a process group of its own, and closes all that it inherited but its socket.
fn detach(socket: &UnixStream) -> UnixStream {
    /// The first descriptor after the standard streams.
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
            for descriptor in SOCKET + 1..MAX_DESCRIPTORS {
                libc::close(descriptor);
            }
        }
        libc::fcntl(SOCKET, libc::F_SETFD, libc::FD_CLOEXEC);
    }
    // No thread may end here: the C library would then free the stacks of the parent's threads,
    // which a job can borrow from.
    std::thread::spawn(|| {
        // SAFETY: the descriptor is open, and this copy of it is never dropped.
        let mut socket = ManuallyDrop::new(unsafe { UnixStream::from_raw_fd(SOCKET) });
        // By now it has taken the locks that a job's own threads will need.
        let _ = send(&mut socket, &(), &|| Ok(()));
        // However the parent ends, its end of the socket closes.
        let mut watched = libc::pollfd { fd: SOCKET, events: libc::POLLHUP, revents: 0 };
        // SAFETY: `watched` is one valid entry, and the group is our own.
        unsafe {
            while libc::poll(&mut watched, 1, -1) < 0 {}
            libc::kill(-libc::getpid(), libc::SIGKILL);
        }
    });
    // SAFETY: the descriptor is open, and nothing else closes it.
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
    while let Ok(request) = receive(&mut socket, &|| Ok(())) {
        let _ = send(&mut socket, &job(request), &|| Ok(()));
    }
}

/// Asked whenever the other side keeps us waiting.
type MayWait<'a> = &'a dyn Fn() -> Result<(), Lost>;

fn send(socket: &mut UnixStream, message: &impl Serialize, may_wait: MayWait) -> Result<(), Lost> {
    let body = postcard::to_stdvec(message).map_err(|_| Lost::Died)?;
    let bytes = [&(body.len() as u64).to_le_bytes()[..], &body].concat();
    transfer(bytes.len(), may_wait, |done| socket.write(&bytes[done..]))
}

fn receive<T: DeserializeOwned>(socket: &mut UnixStream, may_wait: MayWait) -> Result<T, Lost> {
    let mut length = [0; 8];
    transfer(8, may_wait, |done| socket.read(&mut length[done..]))?;
    let mut body = vec![0; u64::from_le_bytes(length) as usize];
    transfer(body.len(), may_wait, |done| socket.read(&mut body[done..]))?;
    postcard::from_bytes(&body).map_err(|_| Lost::Died)
}

fn transfer(
    length: usize,
    may_wait: MayWait,
    mut go_on_from: impl FnMut(usize) -> io::Result<usize>,
) -> Result<(), Lost> {
    let mut done = 0;
    while done < length {
        match go_on_from(done).map_err(|error| error.kind()) {
            Ok(count) if count > 0 => done += count,
            Err(ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted) => {
                may_wait()?
            }
            _ => return Err(Lost::Died),
        }
    }
    Ok(())
}
