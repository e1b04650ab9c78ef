#!/bin/sh
# Puts the secrets where mosquitto.conf expects them. Mosquitto gives up root by itself.
set -eu
umask 077
folder=/etc/mosquitto/hoistline
install -d -m 755 /etc/mosquitto "$folder"
cp /run/secrets/ca.crt /run/secrets/broker.crt /run/secrets/broker.key /hoistline/acl "$folder"
rm -f "$folder/passwords"
for role in controller mes gateway operator; do
    printf '%s:%s\n' "$role" "$(cat "/run/secrets/$role")" >> "$folder/passwords"
done
mosquitto_passwd -U "$folder/passwords"
chmod 600 "$folder"/*
chown -R mosquitto:mosquitto "$folder" /var/lib/mosquitto
exec mosquitto -c /hoistline/mosquitto.conf
