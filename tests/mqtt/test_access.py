import pytest

from adapters.mqtt.access import broker_access
from controller.model.mistakes import InputError


@pytest.mark.parametrize(
    ("given", "url"),
    [
        ("mqtt://host", "mqtt://host:1883"),
        ("MQTTS://Host/", "mqtts://host:8883"),
        (" host:1999 ", "mqtt://host:1999"),
        ("mqtt://[::1]:7", "mqtt://[::1]:7"),
    ],
)
def test_addresses(given, url):
    assert broker_access(given).url == url


@pytest.mark.parametrize(
    ("url", "options", "cause"),
    [
        ("http://host", {}, "must begin with mqtt://"),
        ("mqtt://host:port", {}, "bad host or port"),
        ("mqtt://host:70000", {}, "bad host or port"),
        ("mqtt://a..b", {}, "bad host or port"),
        ("mqtt://", {}, "a host and a port"),
        ("mqtt://host/topic", {}, "a host and a port"),
        ("mqtt://user:hunter2@host", {}, "must hold no login"),
        ("mqtt://host", {"root": "plant/#"}, "no topic root"),
        ("mqtt://host", {"root": "plant//a"}, "no topic root"),
        ("mqtt://host", {"password": "hunter2"}, "needs a user name"),
        ("mqtt://host", {"ca_file": __file__}, "does not use TLS"),
    ],
)
def test_mistakes_are_named_and_show_no_password(url, options, cause):
    with pytest.raises(InputError, match=cause) as raised:
        broker_access(url, **options)
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("ending", ["", "\n", "\r\n \r\n"])
def test_a_password_file_is_read_as_editors_save_it(tmp_path, encoding, ending):
    (tmp_path / "password").write_bytes(f" pä ss {ending}".encode(encoding))
    assert broker_access("host", username="a", password_file=tmp_path / "password").password == " pä ss "


@pytest.mark.parametrize("key", ["password_file", "ca_file", "cert_file"])
@pytest.mark.parametrize("content", [None, b"", b"two\nlines", b"\xe4"])
def test_a_bad_file_is_named(tmp_path, key, content):
    path = tmp_path / "file"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError, match=f"{key}: .*{path.name}"):
        broker_access("mqtts://host", username="a", **{key: path})
