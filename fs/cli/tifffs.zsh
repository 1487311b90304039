#compdef tifffs
# Zsh completion for tifffs(1).

# Names inside the tree of the first file on the line.
_tifffs_paths() {
    local word file folder=${PREFIX%${PREFIX##*/}}
    local -a names
    for word in ${(Q)words[2,CURRENT-1]} ${(Q)words[CURRENT+1,-1]}; do
        [[ -z $file && -e ${word/#\~/$HOME} ]] && file=${word/#\~/$HOME}
    done
    names=(${(f)"$($words[1] --ls -- $file "${(Q)folder}" 2>/dev/null </dev/null)"})
    compset -P '*/'
    compadd -S '' -- ${(M)names:#*/}
    compadd -S "$1" -- ${names:#*/}
}

_tifffs_saved() {
    if compset -P 1 '*='; then _files; else _tifffs_paths =; fi
}

_tifffs_operand() {
    if (( $#line > 1 && ${words[(I)--(ls|cat)]} )); then _tifffs_paths ' '; else _files; fi
}

_arguments \
    '-f[stay in the foreground]' \
    '-d[stay in the foreground, and print every request]' \
    '*-o[options]:option:_values -s , option ro rw output\:copy\:_files offset\:bytes salvage repair keep_old nolock cache\:size threads\:number max_segment\:size kernel_cache allow_other uid\:uid gid\:gid umask\:mask auto_unmount' \
    '--ls[list a folder of the tree]' \
    '--cat[print files of the tree]' \
    '*--set[save a text to a file of the tree]:PATH=TEXT:{_tifffs_saved}' \
    '*--put[save a file to a file of the tree]:PATH=SOURCE:{_tifffs_saved}' \
    '*--rm[delete a file or folder of the tree]:PATH:{_tifffs_paths " "}' \
    '--dry-run[print what the edits would change]' \
    '--check[list what is wrong]' \
    '--deep[also decode every segment]' \
    '--strict[also fail on a warning]' \
    '--help[print a summary]' \
    '--version[print the version and the codecs]' \
    '*:file:{_tifffs_operand}'
