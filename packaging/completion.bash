# Bash completion for slowquake. It asks the program for its commands and options.
# shellcheck shell=bash
_slowquake() {
    local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]} words=
    local program=${COMP_WORDS[0]/#\~/$HOME} command=${COMP_WORDS[1]}
    if ((COMP_CWORD == 1)) || [[ $command == help ]]; then
        words=$("$program" --help | sed -n 's/^  \([a-z]\+\)  .*/\1/p')
    elif [[ $word == -* ]]; then
        words=$("$program" "$command" --help 2>/dev/null |
            sed -n 's/^  \(-., \)\?\(--[a-z0-9-]\+\).*/\2/p')
    elif [[ $before =~ ^--[a-z0-9-]+$ ]]; then
        words=$("$program" "$command" --help 2>/dev/null |
            sed -n "s/^  $before \([a-z0-9]\+|[a-z0-9|-]*\).*/\1/p" | tr '|' ' ')
    elif ((COMP_CWORD == 2)); then
        case $command in
        rate) words="train predict explain evaluate" ;;
        submit) words="status retry" ;;
        esac
    fi
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}
complete -o default -F _slowquake slowquake
