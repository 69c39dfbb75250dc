[ "$WITH_MAIL" = yes ] || return 0
open_port 25
