import resource
import subprocess

import psutil
from tests.system.harness import ENVIRONMENT, LATIDO, eventually, free_ports, require


def test_the_broker_is_not_held_to_the_usual_limit_of_open_files(bare_site):
    require("mosquitto")
    stores = bare_site(mqtt_port=free_ports(1)[0], mqtt_password="secret")
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    with subprocess.Popen(
        [*LATIDO, "serve", "broker"],
        env=ENVIRONMENT | stores.settings.as_variables(),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (256, hard)),
    ) as service:
        try:
            eventually(lambda: stores.redis.exists("accounts:loaded"))
            (mosquitto,) = psutil.Process(service.pid).children()
            assert mosquitto.rlimit(resource.RLIMIT_NOFILE)[0] == min(hard, 65_536)
        finally:
            service.terminate()
