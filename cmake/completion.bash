eval "$(_PNC_COMPLETE=bash_source pnc)"
