# shellcheck shell=bash
# Bash completion for tifffs(1).

_tifffs_offer() {
    local prefix=$1 typed=$2 word
    COMPREPLY=()
    while IFS= read -r word; do
        [[ $word != "$typed"* ]] || COMPREPLY+=("$prefix$word")
    done
    [[ ${COMPREPLY[0]:-} != *[=/] ]] || compopt -o nospace 2>/dev/null || true
}

_tifffs_offer_paths() {
    local folder=${cur%"${cur##*/}"}
    compopt -o filenames 2>/dev/null || true
    _tifffs_offer "$folder" "${cur##*/}" < <("${words[0]}" --ls -- "${1/#\~/$HOME}" "$folder" 2>/dev/null </dev/null)
}

_tifffs() {
    local cur prev words cword
    _init_completion -n = || return

    local word skip='' file='' browses='' many='' i
    for ((i = 1; i < cword; i++)); do
        word=${words[i]}
        if [[ $skip ]]; then skip=''
        elif [[ $word == -o ]]; then skip=1
        elif [[ $word == --set || $word == --put || $word == --rm ]]; then skip=1 many=1
        elif [[ $word == --check ]]; then many=1
        elif [[ $word == --ls || $word == --cat ]]; then browses=1
        elif [[ $word != -* && ! $file ]]; then file=${word//\\/}
        fi
    done

    if [[ $prev == -o ]]; then
        _tifffs_offer "${cur%"${cur##*[,=]}"}" "${cur##*,}" < <(printf '%s\n' ro rw output= offset= salvage repair \
            keep_old nolock cache= threads= max_segment= kernel_cache allow_other uid= gid= umask= auto_unmount)
        COMPREPLY=("${COMPREPLY[@]#"${cur%"${cur##*=}"}"}")
    elif [[ $cur == -* ]]; then
        _tifffs_offer '' "$cur" < <(printf '%s\n' -f -d -o --ls --cat --set --put --rm --dry-run --check --deep \
            --strict --help --version)
    elif [[ $prev == --put && $cur == *=* ]]; then
        cur=${cur#*=}
        _filedir
    elif [[ $prev == --set || $prev == --put || $prev == --rm ]]; then
        # The file may stand before the option, or at the end of the line.
        [[ $prev == --rm ]] || compopt -o nospace 2>/dev/null || true
        _tifffs_offer_paths "${file:-${words[-1]//\\/}}"
    elif [[ ! $file || $many ]]; then
        _filedir
    elif [[ $browses ]]; then
        _tifffs_offer_paths "$file"
    else
        _filedir -d
    fi
}

complete -F _tifffs tifffs
