for port in $WEB_PORTS; do open_port "$port"; done
open_port 443 udp
