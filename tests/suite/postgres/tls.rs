//! Which servers and clients are believed. psql must do the same in each case.

use std::io::{Read, Write};
use std::net::TcpListener;
use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::version::{TLS12, TLS13};
use rustls::{ServerConfig, ServerConnection, StreamOwned};

use super::cluster::Cluster;
use crate::support::Shell;

/// The commands of PostgreSQL's manual, under "Creating Certificates", as shell functions. `ca` makes
/// an authority and `leaf` a certificate with no extensions, which OpenSSL 3.0 gives version 1. The
/// arguments are the files' name, the Common Name, the issuer, and more options for the signing.
const OPENSSL: &str = r#"
    request() { openssl req -new -nodes -text -out $1.csr -keyout $1.key -subj "/CN=$2"; }
    self_signed() { openssl req -new -x509 -days 365 -nodes -text -out $1.crt -keyout $1.key -subj "/CN=$2"; }
    authority='-extfile /etc/ssl/openssl.cnf -extensions v3_ca'
    root() { request $1 $2; openssl x509 -req -in $1.csr -text -days ${3:-3650} $authority -signkey $1.key -out $1.crt; }
    leaf() {
        request $1 "$2"; name=$1 issuer=$3; shift 3
        openssl x509 -req -in $name.csr -text -days 365 -CA $issuer.crt -CAkey $issuer.key -CAcreateserial -out $name.crt "$@"
    }
    ca() { leaf $1 $2 $3 $authority; }
    extended() { printf '%s\n' "$4" > $1.ext; leaf $1 "$2" $3 -extfile $1.ext; }
"#;

const UNSIGNED: &str = "is not signed by a valid root in";

/// A server that admits the user `me` only over TLS, and certificates made by `script`.
fn cluster_with(script: &str) -> Cluster {
    let cluster = Cluster::start();
    cluster.sh(&format!("{OPENSSL}\n{script}"));
    cluster.sql("CREATE ROLE me LOGIN");
    cluster.admit(&["hostssl all me 127.0.0.1/32 trust"]);
    cluster
}

fn with_root(cluster: &Cluster, mode: &str, root: &str) -> String {
    cluster.url("me", &format!("sslmode={mode}&sslrootcert={root}.crt"))
}

#[test]
#[ignore = "needs PostgreSQL and openssl"]
fn a_file_of_roots_is_the_only_trust_in_every_mode() {
    let cluster = cluster_with(
        "root root ca; root other ca; extended server db root subjectAltName=IP:127.0.0.1
         cat other.crt root.crt > bundle.crt; mkdir .postgresql",
    );
    cluster.present("server");
    for mode in ["allow", "prefer", "require", "verify-ca", "verify-full"] {
        cluster.admits(&with_root(&cluster, mode, "bundle"), &[]);
        // The system's trust in the true root does not help.
        cluster.refuses(&with_root(&cluster, mode, "other"), &[("SSL_CERT_FILE", "root.crt")], UNSIGNED);
    }
    let required = cluster.url("me", "sslmode=require");
    cluster.refuses(&required, &[("PGSSLROOTCERT", "other.crt")], UNSIGNED);
    cluster.refuses(&with_root(&cluster, "verify-ca", "absent"), &[], "cannot read absent.crt");
    cluster.admits(&with_root(&cluster, "prefer", "absent"), &[]);

    // Where we differ from psql 15: the system's roots can be used, and a missing file is never ignored.
    let ours = |url: &str, system| cluster.both(url, &[("SSL_CERT_FILE", system)])[1].status.success();
    for url in ["sslmode=verify-full", "sslrootcert=system"].map(|parameters| cluster.url("me", parameters)) {
        assert!(ours(&url, "root.crt") && !ours(&url, "other.crt"), "{url}");
    }
    assert!(!ours(&cluster.url("me", "sslrootcert=system&sslmode=require"), "root.crt"));
    assert!(!ours(&with_root(&cluster, "require", "absent"), "root.crt"));

    cluster.sh("cp other.crt .postgresql/root.crt");
    cluster.refuses(&required, &[], ".postgresql/root.crt");
    cluster.sh("cp root.crt .postgresql/root.crt");
    cluster.admits(&cluster.url("me", "sslmode=verify-full"), &[]);
    cluster.sh("touch .postgresql/root.crl");
    assert!(!ours(&required, "root.crt"));
    cluster.sh("rm .postgresql/root.crl");

    cluster.admit(&["host all me 127.0.0.1/32 trust"]);
    assert!(cluster.admits(&with_root(&cluster, "prefer", "other"), &[]).contains("is not encrypted"));
    cluster.refuses(&with_root(&cluster, "require", "other"), &[], UNSIGNED);
    cluster.set("ssl", "off");
    cluster.refuses(&required, &[], "the server does not offer it");
    assert_eq!(cluster.admits(&cluster.url("me", "sslmode=prefer"), &[]), "");
}

#[test]
#[ignore = "needs PostgreSQL and openssl"]
fn the_manuals_certificates_work() {
    let cluster = cluster_with(
        "self_signed own 127.0.0.1; self_signed other 127.0.0.1; root root ca; leaf server 127.0.0.1 root
         ca middle middle root; leaf chained 127.0.0.1 middle; cat middle.crt >> chained.crt
         leaf client me root; leaf stranger me other",
    );
    for version in ["TLSv1.2", "TLSv1.3"] {
        cluster.set("ssl_max_protocol_version", version);
        for (server, root) in [("own", "own"), ("server", "root"), ("chained", "root")] {
            cluster.present(server);
            cluster.admits(&cluster.url("me", "sslmode=prefer"), &[]);
            let verified = with_root(&cluster, "verify-full", root);
            cluster.admits(&verified, &[]);
            cluster.refuses(&format!("{verified}&host=db&hostaddr=127.0.0.1"), &[], "is not for the host db");
            cluster.refuses(&with_root(&cluster, "require", "other"), &[], UNSIGNED);
        }
    }
    std::fs::write(cluster.data.join("root.crt"), std::fs::read(cluster.shell.path("root.crt")).unwrap())
        .unwrap();
    cluster.set("ssl_ca_file", "root.crt");
    cluster.admit(&["hostssl all me 127.0.0.1/32 cert"]);
    let url = |more| cluster.url("me", &format!("sslmode=require{more}"));
    cluster.admits(&url("&sslcert=client.crt&sslkey=client.key"), &[]);
    cluster.refuses(&url("&sslcert=stranger.crt&sslkey=stranger.key"), &[], "TLS failed");
    cluster.refuses(&url(""), &[], "requires a valid client certificate");

    // Unlike psql, we take the text for a file's name, and must not show it.
    let key = std::fs::read_to_string(cluster.shell.path("client.key")).unwrap();
    let [with_key, cut_short] = [&key, &key[..200]].map(|key| {
        let [_, ours] = cluster.both(&url("&sslcert=client.crt"), &[("PGSSLKEY", key)]);
        String::from_utf8(ours.stderr).unwrap()
    });
    assert!(
        with_key.is_empty() && cut_short.contains("the text of sslkey is no private key"),
        "{with_key}{cut_short}"
    );

    cluster
        .sh("mkdir .postgresql; for part in crt key; do cp client.$part .postgresql/postgresql.$part; done");
    cluster.admits(&url(""), &[]);
}

#[test]
#[ignore = "needs PostgreSQL and openssl"]
fn a_chain_with_a_bad_link_is_refused() {
    let cluster = cluster_with(
        "root root ca; root namesake ca; root lapsed old -1
         leaf forged db namesake; leaf expired db root -days -1
         leaf orphan db lapsed; extended orphan3 db lapsed basicConstraints=CA:FALSE
         below() { leaf below_$1 db.example.org $1; cat $1.crt >> below_$1.crt; }
         leaf plain plain root; below plain
         extended end end root basicConstraints=CA:FALSE; below end
         leaf late late root $authority -days -1; below late
         restricted() { extended $1 $1 root \"basicConstraints=CA:TRUE$2\n$3\"; }
         restricted usage '' keyUsage=digitalSignature; below usage
         restricted named '' 'nameConstraints=permitted;DNS:example.com'; below named
         restricted last ,pathlen:0; ca beyond beyond last; cat last.crt >> beyond.crt; below beyond; below last",
    );
    for (server, root, words) in [
        ("forged", "root", UNSIGNED),
        ("expired", "root", "has expired"),
        ("lapsed", "lapsed", "has expired"),
        ("orphan", "lapsed", UNSIGNED),
        ("orphan3", "lapsed", UNSIGNED),
        ("below_plain", "root", UNSIGNED),
        ("below_end", "root", UNSIGNED),
        ("below_late", "root", UNSIGNED),
        ("below_usage", "root", UNSIGNED),
        ("below_named", "root", UNSIGNED),
        ("below_beyond", "root", UNSIGNED),
    ] {
        cluster.present(server);
        cluster.refuses(
            &format!("{}&application_name={server}", with_root(&cluster, "verify-ca", root)),
            &[],
            words,
        );
    }
    cluster.present("below_last");
    cluster.admits(&with_root(&cluster, "verify-ca", "root"), &[]);
}

#[test]
#[ignore = "needs PostgreSQL and openssl"]
fn the_common_name_counts_only_without_an_alternative_name() {
    let cluster = cluster_with(
        "root root ca; leaf wild '*.a.test' root; extended named a.test root subjectAltName=DNS:b.test,DNS:127.0.0.1
         extended numbered a.test root subjectAltName=IP:127.0.0.2
         extended narrow narrow root 'basicConstraints=CA:TRUE\nnameConstraints=permitted;DNS:b.test'
         extended outside a.test narrow basicConstraints=CA:FALSE; cat narrow.crt >> outside.crt",
    );
    let url = |host| format!("{}&hostaddr=127.0.0.1&host={host}", with_root(&cluster, "verify-full", "root"));
    for (server, named, others) in [
        ("wild", ["x.a.test", "X.A.test"], ["a.test", "y.x.a.test"]),
        ("named", ["b.test", "127.0.0.1"], ["a.test", "127.0.0.2"]),
        ("numbered", ["a.test", "127.0.0.2"], ["b.test", "127.0.0.1"]),
    ] {
        cluster.present(server);
        for (named, other) in named.into_iter().zip(others) {
            cluster.admits(&url(named), &[]);
            cluster.refuses(&url(other), &[], "is not for the host");
        }
    }
    cluster.present("outside");
    cluster.refuses(&url("a.test"), &[], "is not for the host");
}

/// A real server does not start with the wrong key, so this one only shakes hands.
#[test]
#[ignore = "needs openssl"]
#[allow(deprecated, reason = "ring is the one provider that is built")]
fn a_server_must_hold_the_key_of_its_certificate() {
    let shell = Shell::new();
    let script = format!("{OPENSSL}\nself_signed own 127.0.0.1 && self_signed other 127.0.0.1");
    assert!(shell.script(&script).output().unwrap().status.success());
    for version in [&TLS12, &TLS13] {
        for (key, is_believed) in [("own.key", true), ("other.key", false)] {
            let builder = ServerConfig::builder_with_protocol_versions(&[version]).with_no_client_auth();
            let key = PrivateKeyDer::from_pem_file(shell.path(key)).unwrap();
            let identity = CertifiedKey::new(
                vec![CertificateDer::from_pem_file(shell.path("own.crt")).unwrap()],
                builder.crypto_provider().key_provider.load_private_key(key).unwrap(),
            );
            let config = builder.with_cert_resolver(Arc::new(SingleCertAndKey::from(identity)));
            let listener = TcpListener::bind("127.0.0.1:0").unwrap();
            let url = format!(
                "postgres://{}?sslmode=verify-full&sslrootcert=own.crt",
                listener.local_addr().unwrap()
            );
            let server = std::thread::spawn(move || {
                let (mut stream, _) = listener.accept()?;
                stream.read_exact(&mut [0; 8])?;
                stream.write_all(b"S")?;
                StreamOwned::new(ServerConnection::new(config.into()).unwrap(), stream)
                    .read_exact(&mut [0; 8])
            });
            let (_, _, message) = shell.run(&["docs", &url]);
            assert_eq!(server.join().unwrap().is_ok(), is_believed, "{version:?}: {message}");
        }
    }
}
