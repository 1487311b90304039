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

_tifffs() {
    local cur prev words cword
    _init_completion -n = || return

    local word skip='' file='' browses='' i
    for ((i = 1; i < cword; i++)); do
        word=${words[i]}
        if [[ $skip ]]; then skip=''
        elif [[ $word == -o ]]; then skip=1
        elif [[ $word == --ls || $word == --cat ]]; then browses=1
        elif [[ $word != -* && ! $file ]]; then file=${word//\\/}
        fi
    done

    if [[ $prev == -o ]]; then
        _tifffs_offer "${cur%"${cur##*[,=]}"}" "${cur##*,}" < <(printf '%s\n' ro rw output= offset= salvage repair \
            keep_old nolock cache= threads= max_segment= kernel_cache allow_other uid= gid= umask= auto_unmount)
        COMPREPLY=("${COMPREPLY[@]#"${cur%"${cur##*=}"}"}")
    elif [[ $cur == -* ]]; then
        _tifffs_offer '' "$cur" < <(printf '%s\n' -f -d -o --ls --cat --help --version)
    elif [[ ! $file ]]; then
        _filedir
    elif [[ $browses ]]; then
        local folder=${cur%"${cur##*/}"}
        compopt -o filenames 2>/dev/null || true
        _tifffs_offer "$folder" "${cur##*/}" < <("${words[0]}" --ls -- "${file/#\~/$HOME}" "$folder" 2>/dev/null)
    else
        _filedir -d
    fi
}

complete -F _tifffs tifffs
