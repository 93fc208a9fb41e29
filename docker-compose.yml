# A whole site on one machine. docs/operating.md says how to set it up, and lists the variables for `.env`.

x-container: &container
  image: ${LATIDO_IMAGE:-localhost/latido}
  pull_policy: never # The keeper's build makes it.
  restart: unless-stopped
  user: "10001:10001"
  read_only: true
  cap_drop: [ALL]
  security_opt: [no-new-privileges]
  tmpfs: ["/tmp:mode=1777"]
  stop_grace_period: 20s
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "3"}

x-settings: &settings # One with no value takes it from `.env` or the shell.
  LATIDO_SECRETS_DIR: /run/latido/secrets
  LATIDO_MQTT_HOST: broker
  LATIDO_MQTT_PORT: "8883"
  LATIDO_MQTT_CA_FILE: /run/latido/secrets/ca.pem
  LATIDO_DEVICE_MQTT_HOST:
  LATIDO_BLOB_URL:
  LATIDO_DISK_RESERVE_MB:
  LATIDO_RETENTION_DAYS:
  LATIDO_RETENTION_UNFLAGGED:
  LATIDO_AUDIT_DAYS:
  LATIDO_MODEL:
  LATIDO_RETRAIN_AFTER_LABELS:
  LATIDO_LOG_FORMAT:

x-health: &health
  interval: 30s
  timeout: 20s
  retries: 3
  start_period: 2m

x-service: &service
  <<: *container
  depends_on: [redis, broker]
  environment: *settings
  volumes: ["secrets:/run/latido/secrets:ro", "data:/data"]
  mem_limit: 1g

services:
  keeper: # Makes the secrets, renews the certificate, and is where backups are made and restored.
    <<: *container
    build:
      context: .
      dockerfile: deploy/Dockerfile
      args:
        BASE: ${LATIDO_BASE_IMAGE:-docker.io/library/python:3.11-slim-bookworm}
    command: [python, -m, latido_services.operations.keeper]
    environment:
      <<: *settings
      LATIDO_KEEPER_DIR: /run/latido
      LATIDO_OTHER_HOSTS:
      TMPDIR: /scratch
    volumes:
      - authority:/run/latido/authority
      - tls:/run/latido/tls
      - secrets:/run/latido/secrets
      - data:/data
      - scratch:/scratch
    mem_limit: 1g
    healthcheck: # Unhealthy if the certificate has under 30 days left.
      <<: *health
      test: [CMD-SHELL, "openssl x509 -noout -checkend 2592000 -in /run/latido/tls/server.pem"]

  redis:
    <<: *container
    depends_on: [keeper]
    command: [start, redis-server, /etc/latido/redis.conf, --maxmemory, "${LATIDO_REDIS_DATA_LIMIT:-2gb}"]
    volumes: ["secrets:/run/latido/secrets:ro", "redis:/data"]
    mem_limit: ${LATIDO_REDIS_MEMORY:-4g} # Twice its data, because it forks to rewrite its log.
    healthcheck:
      <<: *health
      test: [CMD-SHELL, "REDISCLI_AUTH=`cat /run/latido/secrets/redis_password` redis-cli ping | grep -q PONG"]

  broker:
    <<: *container
    depends_on: [redis]
    command: [start, latido, serve, broker]
    environment:
      <<: *settings
      LATIDO_BROKER: mosquitto
      LATIDO_HOST: 0.0.0.0
      LATIDO_DATA_DIR: /tmp # It keeps nothing.
      LATIDO_TLS_CERTIFICATE: /run/latido/tls/server.pem
    volumes: ["secrets:/run/latido/secrets:ro", "tls:/run/latido/tls:ro"]
    ports: ["${LATIDO_LISTEN:-0.0.0.0}:${LATIDO_MQTTS_PORT:-8883}:8883"]
    mem_limit: 1g
    healthcheck: {<<: *health, test: [CMD, latido, health, broker]}

  dashboard:
    <<: *service
    command: [start, latido, serve, dashboard]
    environment:
      <<: *settings
      LATIDO_HOST: 0.0.0.0
      LATIDO_PORT: "8443"
      LATIDO_TLS_CERTIFICATE: /run/latido/tls/server.pem
      LATIDO_DEVICE_CA_FILE: /run/latido/secrets/ca.pem
      LATIDO_DEVICE_MQTT_PORT: ${LATIDO_MQTTS_PORT:-8883}
      LATIDO_ADMIN_TOKEN:
      LATIDO_SIGN_IN_HOURS:
      LATIDO_MAX_UPLOAD_MB:
      TMPDIR: /scratch
    volumes: ["secrets:/run/latido/secrets:ro", "tls:/run/latido/tls:ro", "data:/data", "scratch:/scratch"]
    ports: ["${LATIDO_LISTEN:-0.0.0.0}:${LATIDO_HTTPS_PORT:-8443}:8443"]
    mem_limit: 5g # The reader of an upload may take 4 GB.
    healthcheck: {<<: *health, test: [CMD, latido, health, dashboard]}

  ingest:
    <<: *service
    command: [start, latido, serve, ingest]
    healthcheck: {<<: *health, test: [CMD, latido, health, ingest]}

  features:
    <<: *service
    command: [start, latido, serve, features]
    healthcheck: {<<: *health, test: [CMD, latido, health, features]}

  forecast:
    <<: *service
    command: [start, latido, serve, forecast]
    healthcheck: {<<: *health, test: [CMD, latido, health, forecast]}

  heartprint:
    <<: *service
    command: [start, latido, serve, heartprint]
    mem_limit: 2g
    healthcheck: {<<: *health, test: [CMD, latido, health, heartprint]}

  surgery:
    <<: *service
    command: [start, latido, serve, surgery]
    mem_limit: 2g
    healthcheck: {<<: *health, test: [CMD, latido, health, surgery]}

  retraining:
    <<: *service
    command: [start, latido, serve, retraining]
    mem_limit: 2g
    healthcheck: {<<: *health, test: [CMD, latido, health, retraining]}

  demo:
    <<: *service
    profiles: [demo]
    command: [start, python, -m, latido_services.operations.demo]
    restart: on-failure
    environment:
      <<: *settings
      COMPOSE_PROFILES:
      # Empty, except in podman-compose 1.0.3, which knows neither this form nor profiles.
      PROFILES_ARE_IGNORED: ${LATIDO_NEVER_SET:-}
    volumes: ["secrets:/run/latido/secrets:ro", "demo:/data"]
    mem_limit: 2g
    healthcheck: # Healthy while a device is writing to its outbox.
      <<: *health
      test: [CMD-SHELL, "find /data -name 'outbox.sqlite*' -mmin -1 | grep -q ."]

volumes:
  authority:
  tls:
  secrets:
  redis:
  data:
  scratch:
  demo:
