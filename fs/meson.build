# All that needs no libfuse is a library, which the tests link.
program_sources = files('daemon.c', 'main.c', 'fuse/channel.c', 'fuse/requests.c')
sources = files(
  'draft.c', 'error_log.c', 'input.c', 'mountpoint.c', 'node.c', 'options.c', 'print.c', 'sandbox.c',
  'spool.c', 'spooled_draft.c', 'volume.c',
  'fuse/handshake.c', 'fuse/notifier.c', 'fuse/splice.c',
  'mount/files.c', 'mount/inode.c', 'mount/mount.c', 'mount/names.c', 'mount/reader.c', 'mount/scratch.c',
  'mount/unsaved.c',
  'nodes/directories.c', 'nodes/forensics.c', 'nodes/info.c', 'nodes/jpeg.c', 'nodes/photoshop.c',
  'nodes/pictures.c', 'nodes/pixel_edits_samples.c', 'nodes/pixel_edits_segment.c', 'nodes/root.c',
  'nodes/samples.c', 'nodes/segments.c', 'nodes/summary.c', 'nodes/tags.c', 'nodes/whole_files.c',
)
tree = declare_dependency(link_with: static_library('tree', sources, dependencies: core), dependencies: core)
