#!/bin/bash
# It has no firewall command of its own.
HERE=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
. "$HERE/modular/settings.conf"
source "$HERE/modular/helpers.sh"
for part in "$HERE"/modular/rules.d/*.sh; do
    [ -r "$part" ] && . "$part"
done
export ADMIN
sh "$HERE/modular/last.sh" 22
