"""A host that leaves SIGPIPE as it is, as a C program does."""


def test_a_server_that_hangs_up_on_an_upload_gives_an_error(run, no_cloud):
    output = run("""
        import signal, socket, threading
        import fks_index

        def serve():
            while True:
                with server.accept()[0] as client:
                    status = 403 if client.recv(4096).startswith((b"PUT", b"POST")) else 404
                    head = f"HTTP/1.1 {status} No\\r\\nContent-Length: 0\\r\\nConnection: close"
                    client.sendall(head.encode() + b"\\r\\n\\r\\n")
                    client.shutdown(socket.SHUT_WR)

        server = socket.create_server(("127.0.0.1", 0))
        threading.Thread(target=serve, daemon=True).start()
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        options = {"access_key_id": "a", "secret_access_key": "b", "region": "us-east-1"}
        options |= {"endpoint": f"http://127.0.0.1:{server.getsockname()[1]}", "max_retries": 0}
        for _ in range(20):
            try:
                fks_index.build("s3://box/a.fks", {1: bytes(12 << 20)}, storage_options=options)
            except OSError:
                print("refused")
    """)
    assert output.split() == ["refused"] * 20
