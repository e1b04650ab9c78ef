# One line with its own broker. Before the first start, in this folder:
#   hoistline init site && sh make-secrets.sh
name: hoistline

x-hoistline: &hoistline
  image: hoistline:0.1.0
  pull_policy: never
  depends_on: [broker]
  restart: unless-stopped
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: &logging
    driver: local  # It rotates, so logs cannot fill the journal's disk.
  volumes:
    - ./site:/etc/hoistline:ro

x-bus: &bus
  HOISTLINE_BROKER: mqtts://broker:8883
  HOISTLINE_CA_FILE: /run/secrets/ca.crt

services:
  broker:
    image: eclipse-mosquitto:2.0.22
    command: [sh, /hoistline/start-broker.sh]
    restart: unless-stopped
    security_opt: ["no-new-privileges:true"]
    logging: *logging
    ports:
      - 127.0.0.1:8883:8883
    secrets: [ca.crt, broker.crt, broker.key, controller, mes, gateway, operator]
    volumes:
      - ./start-broker.sh:/hoistline/start-broker.sh:ro
      - ../mosquitto/mosquitto.conf:/hoistline/mosquitto.conf:ro
      - ../mosquitto/acl:/hoistline/acl:ro
      - broker:/var/lib/mosquitto

  controller:
    <<: *hoistline
    command: [run, /etc/hoistline/line.toml, --settings, /etc/hoistline/settings.toml]
    stop_grace_period: 30s
    environment:
      <<: *bus
      HOISTLINE_USERNAME: controller
      HOISTLINE_PASSWORD_FILE: /run/secrets/controller
      HOISTLINE_METRICS_HOST: 0.0.0.0
      HOISTLINE_METRICS_PORT: "9464"
    ports:
      - 127.0.0.1:9464:9464
    secrets: [ca.crt, controller]
    volumes:
      - ./site:/etc/hoistline:ro
      - state:/var/lib/hoistline
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:9464/readyz', timeout=4)"]
      interval: 10s
      timeout: 5s
      start_period: 60s

  dashboard:
    <<: *hoistline
    command: [dashboard, /etc/hoistline/line.toml, --host, 0.0.0.0, --port, "8080"]
    environment:
      <<: *bus
      HOISTLINE_USERNAME: operator
      HOISTLINE_PASSWORD_FILE: /run/secrets/operator
    ports:
      - 127.0.0.1:8080:8080
    secrets: [ca.crt, operator]

  # For trials only. It speaks for every hoist and tank, so never start it beside real gateways.
  simulator:
    <<: *hoistline
    profiles: [trial]
    restart: "no"
    command: [simulate, /etc/hoistline/line.toml]
    environment:
      <<: *bus
      HOISTLINE_USERNAME: gateway
      HOISTLINE_PASSWORD_FILE: /run/secrets/gateway
    secrets: [ca.crt, gateway]

secrets:
  ca.crt: {file: secrets/ca.crt}
  broker.crt: {file: secrets/broker.crt}
  broker.key: {file: secrets/broker.key}
  controller: {file: secrets/controller}
  mes: {file: secrets/mes}
  gateway: {file: secrets/gateway}
  operator: {file: secrets/operator}

volumes:
  broker:
  state:
