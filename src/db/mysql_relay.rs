//! Speaks TLS to a MySQL server for the driver, which is connected to a private socket instead.
//! The driver's own TLS trusts the public authorities beside any that it is given.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::thread;

use mysql::{Conn, OptsBuilder};
use rustls::{ClientConfig, ClientConnection, Stream};

/// The bit for TLS, in the second byte of either side's capabilities.
const SPEAKS_TLS: u8 = 0x08;
/// The start of the client's first packet, which by itself asks for TLS.
const REQUEST_LENGTH: usize = 32;
const OK: u8 = 0x00;
const ERROR: u8 = 0xFF;
/// The server has found the password in its cache, and goes on without an answer.
const CACHED: [u8; 2] = [0x01, 0x03];

pub(super) fn connect(
    place: (&str, u16),
    config: &ClientConfig,
    plain: OptsBuilder,
) -> mysql::Result<Conn> {
    let name = place.0.to_owned().try_into().map_err(io::Error::other)?;
    let mut tls =
        ClientConnection::new(Arc::new(config.clone()), name).map_err(io::Error::other)?;
    let mut server = TcpStream::connect(place)?;
    server.set_nodelay(true)?;
    let private = std::fs::Permissions::from_mode(0o700);
    let folder = tempfile::Builder::new().permissions(private).tempdir()?;
    let path = folder.path().join("socket");
    let (listener, (report, failure)) = (UnixListener::bind(&path)?, mpsc::channel());
    thread::Builder::new().spawn(move || {
        let (mut driver, _) = listener.accept()?;
        match log_in(&mut driver, &mut server, &mut tls) {
            Ok(()) => pass_on(&driver, &server, tls),
            // Before the driver sees its socket close.
            Err(error) => report.send(error).map_err(io::Error::other),
        }
    })?;
    Conn::new(plain.socket(path.to_str()))
        .map_err(|error| failure.try_recv().map_or(error, Into::into))
}

fn read_packet(from: &mut impl Read) -> io::Result<(u8, Vec<u8>)> {
    let mut header = [0; 4];
    from.read_exact(&mut header)?;
    let [a, b, c, number] = header;
    let mut payload = vec![0; u32::from_le_bytes([a, b, c, 0]) as usize];
    from.read_exact(&mut payload).map(|()| (number, payload))
}

fn write_packet(to: &mut impl Write, number: u8, payload: &[u8]) -> io::Result<()> {
    let [a, b, c, _] = (payload.len() as u32).to_le_bytes();
    to.write_all(&[&[a, b, c, number], payload].concat())?;
    to.flush()
}

/// The request for TLS is a packet that the driver does not know of, so until the login ends, each
/// packet's number differs by one on the two sides.
fn log_in(
    driver: &mut UnixStream,
    server: &mut TcpStream,
    tls: &mut ClientConnection,
) -> io::Result<()> {
    let (number, greeting) = read_packet(server)?;
    write_packet(driver, number, &greeting)?;
    let (_, mut answer) = read_packet(driver).map_err(|_| io::Error::other(refusal(&greeting)))?;
    // After the server's version come its connection's number, eight bytes of challenge and a zero.
    let capabilities = greeting
        .iter()
        .position(|byte| *byte == 0)
        .and_then(|end| greeting.get(end + 15));
    if capabilities.is_none_or(|byte| byte & SPEAKS_TLS == 0) || answer.len() < REQUEST_LENGTH {
        return Err(io::Error::other("the server does not support TLS"));
    }
    answer[1] |= SPEAKS_TLS;
    write_packet(server, 1, &answer[..REQUEST_LENGTH])?;
    let mut server = Stream::new(tls, server);
    write_packet(&mut server, 2, &answer)?;
    loop {
        let (number, packet) = read_packet(&mut server)?;
        write_packet(driver, number.wrapping_sub(1), &packet)?;
        if matches!(packet.first(), Some(&(OK | ERROR))) {
            return Ok(());
        } else if packet != CACHED {
            // A driver that hangs up has its own error to give.
            let Ok((number, answer)) = read_packet(driver) else {
                return Ok(());
            };
            write_packet(&mut server, number.wrapping_add(1), &answer)?;
        }
    }
}

/// The words of a server that sends an error in place of its greeting.
fn refusal(greeting: &[u8]) -> String {
    match greeting {
        [ERROR, _, _, message @ ..] => String::from_utf8_lossy(message).into_owned(),
        _ => "it does not speak MySQL's protocol".to_owned(),
    }
}

/// Passes bytes both ways until either side hangs up.
fn pass_on(driver: &UnixStream, server: &TcpStream, mut tls: ClientConnection) -> io::Result<()> {
    tls.set_buffer_limit(None);
    let tls = Mutex::new(tls);
    let lock = || tls.lock().unwrap_or_else(PoisonError::into_inner);
    let hang_up = |outcome: io::Result<()>| {
        _ = (
            driver.shutdown(Shutdown::Both),
            server.shutdown(Shutdown::Both),
        );
        outcome
    };
    let upward = |bytes: &[u8]| {
        let mut tls = lock();
        tls.writer().write_all(bytes)?;
        while tls.wants_write() {
            tls.write_tls(&mut &*server)?;
        }
        Ok(())
    };
    let downward = |mut bytes: &[u8]| {
        let (mut tls, mut plain) = (lock(), Vec::new());
        while !bytes.is_empty() && tls.read_tls(&mut bytes)? > 0 {
            tls.process_new_packets().map_err(io::Error::other)?;
            match tls.reader().read_to_end(&mut plain) {
                Err(error) if error.kind() != ErrorKind::WouldBlock => return Err(error),
                _ => {}
            }
        }
        drop(tls);
        (&mut &*driver).write_all(&plain)
    };
    thread::scope(|scope| {
        scope.spawn(|| hang_up(each_piece(driver, upward)));
        hang_up(each_piece(server, downward))
    })
}

fn each_piece(
    mut from: impl Read,
    mut each: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let mut buffer = vec![0; 1 << 16];
    loop {
        match from.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(length) => each(&buffer[..length])?,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}
