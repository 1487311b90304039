sources = run_command('find', '.', '-name', '*.c', '!', '-name', 'main.c', '!', '-name', 'fuse.c', '!', '-name', 'daemon.c', check: true).stdout().split()
program_sources = files(run_command('find', '.', '-name', 'main.c', '-o', '-name', 'fuse.c', '-o', '-name', 'daemon.c', check: true).stdout().split())
tree = declare_dependency(link_with: static_library('tree', sources, dependencies: core), dependencies: core)
