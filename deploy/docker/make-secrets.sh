#!/bin/sh
# Makes ./secrets for compose.yaml: a private CA, the broker's certificate, and a password for each role.
# Arguments are further names of the broker, such as DNS:mqtt.plant.example or IP:192.0.2.10.
set -eu
names=DNS:broker,DNS:localhost,IP:127.0.0.1
for name in "$@"; do names="$names,$name"; done

mkdir -m 700 secrets  # Fails if it exists, so that secrets in use are never replaced.
cd secrets
openssl ecparam -genkey -noout -name prime256v1 -out ca.key
openssl ecparam -genkey -noout -name prime256v1 -out broker.key
openssl req -x509 -key ca.key -out ca.crt -days 3650 -subj "/CN=hoistline CA" \
    -addext keyUsage=critical,keyCertSign
printf 'subjectAltName=%s\nextendedKeyUsage=serverAuth\nauthorityKeyIdentifier=keyid\n' "$names" > broker.ext
openssl req -new -key broker.key -subj /CN=broker |
    openssl x509 -req -CA ca.crt -CAkey ca.key -set_serial 1 -days 3650 -extfile broker.ext -out broker.crt
for role in controller mes gateway operator; do openssl rand -hex 24 > "$role"; done

# The folder keeps other users out. Each container is handed single files, which its own user must read.
chmod 644 ca.crt broker.crt broker.key controller mes gateway operator
