"""SeaweedFS on loopback: a real S3 server, which checks signatures and conditions."""

import json
import secrets
import subprocess
from contextlib import suppress

import botocore.session
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError
from tests.system.harness import eventually, free_ports, require

KEY, SECRET = "dummy-key", "dummy/secret"
_PORTS = [f"-{part}.port{kind}" for part in ("master", "volume", "filer", "s3") for kind in ("", ".grpc")]


class S3Server:
    def __init__(self, folder):
        self._folder = folder
        self._ports = dict(zip(_PORTS, free_ports(len(_PORTS)), strict=True))
        self.endpoint = f"http://127.0.0.1:{self._ports['-s3.port']}"

    def __enter__(self):
        user = {
            "name": "test",
            "credentials": [{"accessKey": KEY, "secretKey": SECRET}],
            "actions": ["Admin"],
        }
        (self._folder / "s3.json").write_text(json.dumps({"identities": [user]}))
        options = [
            *("-ip=127.0.0.1", "-master.telemetry=false", "-master.peers=none", "-dir=."),
            *("-master.volumeSizeLimitMB=64", "-volume.max=32", "-volume.minFreeSpace=0"),
            *("-s3", "-s3.config=s3.json", "-s3.port.iceberg=0"),
            *(f"{option}={port}" for option, port in self._ports.items()),
        ]
        with (self._folder / "log").open("w") as log:
            self._process = subprocess.Popen(
                [require("weed"), "server", *options],
                cwd=self._folder,
                stdout=log,
                stderr=log,
                env={"AWS_EC2_METADATA_DISABLED": "true"},
            )
        try:
            eventually(self._stores)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()

    def url(self, prefix=None, secret="dummy%2Fsecret", bucket="latido"):
        """Of a new, empty blob store."""
        return f"s3://{KEY}:{secret}@{bucket}/{prefix or secrets.token_hex(4)}?endpoint={self.endpoint}"

    def _stores(self):
        assert self._process.poll() is None, (self._folder / "log").read_text()
        client = botocore.session.get_session().create_client(
            "s3",
            endpoint_url=self.endpoint,
            aws_access_key_id=KEY,
            aws_secret_access_key=SECRET,
            config=Config(retries={"total_max_attempts": 1}),
        )
        with suppress(BotoCoreError, ClientError):
            client.create_bucket(Bucket="latido")
        with suppress(BotoCoreError, ClientError):
            return client.put_object(Bucket="latido", Key="probe", Body=b"probe")
