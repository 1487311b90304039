sources = run_command('find', 'support', '-name', '*.c', check: true).stdout().split()
support = declare_dependency(link_with: static_library('support', sources, dependencies: [tree, oracles]),
                             dependencies: [tree, oracles])

if not get_option('tests').disabled()
  foreach source : run_command('find', 'tiff', 'fs', '-name', 'test_*.c', check: false).stdout().split()
    name = source.replace('/test_', '_').replace('.c', '').underscorify()
    wraps = name == 'fs_no_memory' ? ['-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=strdup'] : []
    test(name, executable(name, source, dependencies: support, link_args: wraps), timeout: 300)
  endforeach
endif

if get_option('fuzzers')
  foreach source : run_command('find', 'fuzz', '-name', 'fuzz_*.c', check: false).stdout().split()
    executable(source.split('/')[1].replace('.c', ''), source, dependencies: support, link_args: '-fsanitize=fuzzer')
  endforeach
endif
