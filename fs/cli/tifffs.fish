# Fish completion for tifffs(1).

# The first file on the line, other than the word that is being completed.
function __tifffs_file
    for word in (commandline -op)[2..]
        set word (string replace -r '^~' $HOME -- $word)
        if test -e $word; and test $word != "$(commandline -ct)"
            echo $word
            return
        end
    end
    return 1
end

function __tifffs_paths
    set -l folder (string match -r '^.*/' -- (commandline -ct))
    set -l file (__tifffs_file); or return
    for name in (tifffs --ls -- $file "$folder" 2>/dev/null </dev/null)
        string match -q '*/' -- $name; and echo "$folder$name"; or echo "$folder$name$argv"
    end
end

complete -c tifffs -s f -d 'Stay in the foreground'
complete -c tifffs -s d -d 'Stay in the foreground, and print every request'
complete -c tifffs -s o -x -d Options -a '(__fish_append , ro rw output= offset= salvage repair keep_old nolock cache= threads= max_segment= kernel_cache allow_other uid= gid= umask= auto_unmount)'
complete -c tifffs -l ls -d 'List a folder of the tree'
complete -c tifffs -l cat -d 'Print files of the tree'
complete -c tifffs -l set -x -a '(__tifffs_paths =)' -d 'Save a text to a file of the tree'
complete -c tifffs -l put -x -a '(__tifffs_paths =)' -d 'Save a file to a file of the tree'
complete -c tifffs -l rm -x -a '(__tifffs_paths)' -d 'Delete a file or folder of the tree'
complete -c tifffs -l dry-run -d 'Print what the edits would change'
complete -c tifffs -l check -d 'List what is wrong'
complete -c tifffs -l deep -d 'Also decode every segment'
complete -c tifffs -l strict -d 'Also fail on a warning'
complete -c tifffs -l help -d 'Print a summary'
complete -c tifffs -l version -d 'Print the version and the codecs'
complete -c tifffs -n '__fish_contains_opt ls cat; and __tifffs_file >/dev/null' -f -a '(__tifffs_paths)'
