//! Logins to MySQL and MariaDB that go wrong, played by a mock.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::process::Command;
use std::thread;

use crate::harness::Engine;
use crate::logins::outcome;
use crate::shop::shop;
use crate::{Needs, Test, UELC};

pub const TESTS: &[Test] = &[
    (
        "handshakes::survive_a_strange_server",
        Needs::Mysql,
        survive_a_strange_server,
    ),
    (
        "handshakes::outlast_a_misread_challenge",
        Needs::Mysql,
        outlast_a_misread_challenge,
    ),
];

const GREETING: &[u8] = b"\x0a8.0.0\0\x01\0\0\0abcdefgh\0\xff\xf7\x2d\x02\0\xff\x00\x15\0\0\0\0\0\0\0\0\0\0abcdefghijkl\0mysql_native_password\0";
const DENIAL: &[u8] = b"\xff\x15\x04#28000Access denied";

/// Hands each connection, with its number, to `serve`.
fn mock(serve: impl Fn(usize, TcpStream) + Send + 'static) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    thread::spawn(move || {
        for (number, client) in listener.incoming().enumerate() {
            serve(number, client.unwrap());
        }
    });
    address
}

/// Greets as a server does, and sends each answer in its turn, whatever the client says.
fn play(mut client: TcpStream, answers: &[&[u8]]) {
    for (packet, number) in [GREETING].iter().chain(answers).zip((0..).step_by(2)) {
        _ = client.write_all(&[&[packet.len() as u8, 0, 0, number], *packet].concat());
    }
    _ = client.shutdown(Shutdown::Write);
    _ = client.read_to_end(&mut Vec::new());
}

fn pass_on(client: TcpStream, server: &str) {
    let server = TcpStream::connect(server).unwrap();
    let upward = (client.try_clone().unwrap(), server.try_clone().unwrap());
    for (mut from, mut to) in [upward, (server, client)] {
        thread::spawn(move || {
            _ = std::io::copy(&mut from, &mut to);
            _ = to.shutdown(Shutdown::Both);
        });
    }
}

fn survive_a_strange_server(_: &Engine) {
    for answer in [
        &b""[..],
        b"\xfeclient_ed25519\0short",
        b"\xfedialog\0",
        b"\xff",
        b"\x01",
        DENIAL,
    ] {
        let address = mock(move |_, client| play(client, &[answer]));
        let url = format!("mysql://me:word@{address}/d?ssl-mode=disabled");
        let output = Command::new(UELC).args(["init", "--db", &url]).output();
        let output = output.unwrap();
        assert_eq!(
            (outcome(&output), output.status.code()),
            ('-', Some(3)),
            "{output:?}"
        );
    }
}

/// The first challenge ends in a zero. The next connection reaches the real server.
fn outlast_a_misread_challenge(engine: &Engine) {
    let (sandbox, _) = shop(engine);
    for (plugin, then) in [
        ("client_ed25519", DENIAL),
        ("parsec", b"\x01P\0a salt of 18 bytes"),
    ] {
        let mut url = url::Url::parse(&sandbox.url).unwrap();
        let server = format!("{}:{}", url.host_str().unwrap(), url.port().unwrap());
        let switch = [b"\xfe", plugin.as_bytes(), b"\0", &[7; 31], b"\0"].concat();
        let address = mock(move |number, client| match number {
            0 => play(client, &[&switch, then]),
            _ => pass_on(client, &server),
        });
        url.set_ip_host(address.ip()).unwrap();
        url.set_port(Some(address.port())).unwrap();
        let output = Command::new(UELC)
            .args("run --entity customers --select count() --format csv --db".split(' '))
            .arg(format!("{url}?ssl-mode=disabled"))
            .output()
            .unwrap();
        let said = [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
        assert_eq!(said, ["count()\n4\n", ""], "{plugin}");
    }
}
