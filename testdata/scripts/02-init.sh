#!/bin/sh
# An init script.
PATH=/sbin:/bin:/usr/sbin:/usr/bin
IPTABLES=`which iptables`
[ -x "$IPTABLES" ] || exit 0
if [ "$(id -u)" != "0" ]; then
    echo "run me as root" >&2
    exit 1
fi

stop() {
    for table in filter nat mangle; do
        $IPTABLES -t $table -F
        $IPTABLES -t $table -X
    done
    $IPTABLES -P INPUT ACCEPT
}

start() {
    echo -n "Starting the firewall: "
    $IPTABLES -P INPUT DROP
    $IPTABLES -N services
    $IPTABLES -A INPUT -j services
    $IPTABLES -A services -p tcp -m multiport --dports 80,443 -j ACCEPT
    return 0
    $IPTABLES -A services -j ACCEPT
}

case "$1" in
    stop) stop ;;
    start|restart)
        stop
        start
        RETVAL=$?
        [ $RETVAL -eq 0 ] && $IPTABLES -A INPUT -p udp --dport 53 -j ACCEPT
        ;;
    status) $IPTABLES -L -n -v ;;
    *)
        echo "Usage: $0 {start|stop|restart|status}"
        exit 2
esac
exit $RETVAL
