# All that needs no libfuse is a library, which the tests link.
program_sources = files('cli/daemon.c', 'cli/main.c', 'fuse/channel.c', 'fuse/requests.c')
sources = files(
  'cli/check_files.c', 'cli/dry_run.c', 'cli/edit_files.c', 'cli/edit_path.c', 'cli/input.c',
  'cli/mountpoint.c', 'cli/operands.c', 'cli/options.c', 'cli/print.c', 'cli/sandbox.c', 'cli/terminal.c',
  'fuse/handshake.c', 'fuse/notifier.c', 'fuse/splice.c',
  'mount/acl.c', 'mount/delete_guard.c', 'mount/files.c', 'mount/inode.c', 'mount/lookup.c',
  'mount/mapping.c', 'mount/names.c', 'mount/process.c', 'mount/protect.c', 'mount/reader.c',
  'mount/scratch.c', 'mount/state.c', 'mount/unsaved.c',
  'node/draft.c', 'node/early_check.c', 'node/editor_files.c', 'node/node.c', 'node/spooled_draft.c',
  'nodes/deep.c', 'nodes/directories.c', 'nodes/export.c', 'nodes/files.c', 'nodes/forensics.c',
  'nodes/incoming.c', 'nodes/incoming_names.c', 'nodes/index.c', 'nodes/index_rows.c', 'nodes/index_table.c',
  'nodes/info.c', 'nodes/jpeg.c', 'nodes/maker_note.c', 'nodes/page_list.c', 'nodes/photoshop.c',
  'nodes/pictures.c', 'nodes/pixel_edits_picture.c', 'nodes/pixel_edits_samples.c',
  'nodes/pixel_edits_segment.c', 'nodes/properties.c', 'nodes/root.c', 'nodes/samples.c', 'nodes/segments.c',
  'nodes/series.c', 'nodes/series_views.c', 'nodes/summary.c', 'nodes/tags.c', 'nodes/whole_files.c',
  'nodes/zarr.c',
  'volume/buffered_source.c', 'volume/error_log.c', 'volume/folder.c', 'volume/folder_root.c',
  'volume/folder_source.c', 'volume/folder_walk.c', 'volume/gaps.c', 'volume/paths.c', 'volume/siblings.c',
  'volume/spool.c', 'volume/volume.c', 'volume/watch.c',
)
tree = declare_dependency(link_with: static_library('tree', sources, dependencies: core), dependencies: core)
