"""Real servers on the loopback interface: nginx, and moto for S3."""

import datetime
import getpass
import ipaddress
import logging
import os
import shutil
import socket
import subprocess
import threading
import time
from contextlib import contextmanager

import pytest

NGINX = """
daemon off;
master_process off;
user {user};
pid {home}/pid;
events {{ worker_connections 512; }}
http {{
    access_log off;
    {temp_paths}
    root {home}/www;
    server {{
        listen 127.0.0.1:{port};
        listen 127.0.0.1:{secure_port} ssl;
        ssl_certificate {home}/certificate.pem;
        ssl_certificate_key {home}/key.pem;
        location /no-etag/ {{ alias {home}/www/; etag off; }}
        location /no-range/ {{ alias {home}/www/; max_ranges 0; }}
        location /gzip/ {{ alias {home}/www/; gzip_static always; }}
        location /downgrade/ {{ return 302 http://127.0.0.1:{port}/; }}
        location /private/ {{
            alias {home}/www/;
            if ($http_authorization != "Bearer hush") {{ return 401; }}
        }}
        location /signed/ {{
            alias {home}/www/;
            if ($arg_sig != "hush") {{ return 403; }}
        }}
    }}
}}
"""


def _free_ports(count):
    sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [one.getsockname()[1] for one in sockets]
    for one in sockets:
        one.close()
    return ports


def _write_certificate(home):
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key, pem = ec.generate_private_key(ec.SECP256R1()), serialization.Encoding.PEM
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "tests")])
    now, day = datetime.datetime.now(datetime.timezone.utc), datetime.timedelta(days=1)
    hosts = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    draft = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    certificate = draft.add_extension(hosts, critical=False).sign(key, hashes.SHA256())
    (home / "certificate.pem").write_bytes(certificate.public_bytes(pem))
    plain = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    (home / "key.pem").write_bytes(key.private_bytes(pem, *plain))


class Nginx:
    def __init__(self, home):
        self.folder, self.certificate = home / "www", home / "certificate.pem"
        self.port, self.secure_port = _free_ports(2)
        self.url = f"http://127.0.0.1:{self.port}"
        self.secure_url = f"https://127.0.0.1:{self.secure_port}"


@contextmanager
def nginx(home):
    program = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs nginx (Debian: nginx-light)")
    server = Nginx(home)
    server.folder.mkdir()
    _write_certificate(home)
    kinds = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
    temp_paths = " ".join(f"{kind}_temp_path {home}/temp;" for kind in kinds)
    settings = NGINX.format(
        home=home, user=getpass.getuser(), temp_paths=temp_paths, **vars(server)
    )
    (home / "nginx.conf").write_text(settings)
    with subprocess.Popen([program, "-e", "stderr", "-c", home / "nginx.conf"]) as process:
        try:
            # It writes this file once it listens.
            while not (home / "pid").exists():
                assert process.poll() is None
                time.sleep(0.01)
            yield server
        finally:
            process.terminate()


@contextmanager
def serving(application):
    """Runs a WSGI application in this process, and gives its URL."""
    from werkzeug.serving import make_server

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, application, threaded=True)
    threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
    try:
        yield f"http://127.0.0.1:{server.port}"
    finally:
        server.shutdown()


class S3:
    """moto, behind a hook that sees each request and may answer it with a status."""

    def __init__(self):
        from moto.server import create_backend_app

        self._moto = create_backend_app("s3")
        self.requests, self.meddle = [], lambda request: None

    def __call__(self, environ, respond):
        from werkzeug import Request, Response

        request = Request(environ)
        self.requests.append(request)
        if (status := self.meddle(request)) is None:
            return self._moto(environ, respond)
        request.get_data()
        return Response(status=status)(environ, respond)

    def names(self, prefix=""):
        found = self.client.list_objects_v2(Bucket="bucket", Prefix=prefix).get("Contents", [])
        return sorted(one["Key"].removeprefix(prefix) for one in found)

    def read(self, name):
        return self.client.get_object(Bucket="bucket", Key=name)["Body"].read()

    def write(self, name, data, **more):
        self.client.put_object(Bucket="bucket", Key=name, Body=data, **more)

    def unfinished(self):
        return self.client.list_multipart_uploads(Bucket="bucket").get("Uploads", [])


@contextmanager
def s3():
    """An empty bucket named `bucket`."""
    import boto3
    from botocore.config import Config
    from moto.s3.models import s3_backends

    server = S3()
    login = {"aws_access_key_id": "tester", "aws_secret_access_key": "hush"}
    with serving(server) as server.url:
        server.options = {**login, "endpoint": server.url, "retry_delay": "1ms", "max_retries": 2}
        server.client = boto3.client(
            "s3", "us-east-1", endpoint_url=server.url, config=Config(proxies={}), **login
        )
        server.client.create_bucket(Bucket="bucket")
        try:
            yield server
        finally:
            for account in s3_backends.values():
                for backend in account.values():
                    backend.reset()
