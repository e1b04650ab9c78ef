#!/bin/sh
# `sh trial-node.sh N FOLDER` runs node N (1, 2 or 3) of a cluster on this machine, with every listener on loopback.
# The nodes serve MQTT on the ports 1883, 1884 and 1885, and keep their data in FOLDER.
set -eu
mkdir -p "$2"
HOME=$(cd "$2" && pwd)  # The nodes find their shared secret here.
secret=$(mktemp "$HOME/secret.XXXXXX")
od -An -N16 -tx1 /dev/urandom | tr -d ' \n' >"$secret"
ln "$secret" "$HOME/.erlang.cookie" 2>/dev/null || true
rm "$secret"

RABBITMQ_CONFIG_FILE=$(cd "$(dirname "$0")" && pwd)/rabbitmq.conf
export HOME RABBITMQ_CONFIG_FILE
export MQTT_PORT="${MQTT_PORT:-$((1882 + $1))}" RABBITMQ_DIST_PORT="${RABBITMQ_DIST_PORT:-$((25671 + $1))}"
export RABBITMQ_NODENAME="node$1@localhost" RABBITMQ_MNESIA_BASE="$HOME" RABBITMQ_LOG_BASE="$HOME" RABBITMQ_LOGS=-
export RABBITMQ_ENABLED_PLUGINS=rabbitmq_mqtt RABBITMQ_ENABLED_PLUGINS_FILE="$HOME/plugins-$1"
export ERL_EPMD_ADDRESS=127.0.0.1
# Three nodes share the cores here, so none may spin while it waits.
export ERL_FLAGS='-kernel inet_dist_use_interface {127,0,0,1} +sbwt none +sbwtdcpu none +sbwtdio none'
exec rabbitmq-server
