#!/bin/sh
# Runs a command once the keeper has made the secrets. After a reboot, containers start in any order.
trap 'exit 0' TERM
until [ -e /run/latido/secrets/ready ]; do sleep 0.5; done
[ "$TMPDIR" != /scratch ] || find /scratch -mindepth 1 -delete # Uploads that a crash left behind.
exec "$@"
