/**
 * DIR/activate, which treats the programs of a shell as `ttyfs run --dir` treats its command.
 *
 * Nothing that it sets lies inside the mount or names the server's process. The preload library
 * looks TTYFS_ACTIVE up in the table of mounts as each program starts. So the shell is unharmed
 * when the mount goes, and works with the next one in the same folder.
 */
import { existsSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { fishQuoted, shellWord, shQuoted } from '../base/shell.js';
import {
  ASAN_OPTION,
  fitsLdPreload,
  PRELOAD,
  PRELOAD_FOLDER,
  preloadEntry,
} from '../native/preload.js';

/** The path is the same from src/ and from dist/. */
const DIST = fileURLToPath(new URL('../../dist', import.meta.url));
/** In /tmp, since TMPDIR may be as unfit for LD_PRELOAD as the path that the link stands for. */
const MAKE_LINK_FOLDER = 'mktemp -d /tmp/ttyfs-activate-XXXXXX';

/** What is put in front of each list, as a word in which $_ttyfs_dist stands for the package. */
function listEntries(): [variable: string, word: string][] {
  const inPackage = (path: string): string => `"$_ttyfs_dist"/${shQuoted(path)}`;
  const entries: [string, string][] = [['PATH', inPackage('bin')]];
  if (!existsSync(PRELOAD)) return entries;
  return [
    ...entries,
    ['LD_PRELOAD', inPackage(join(relative(DIST, PRELOAD_FOLDER), preloadEntry()))],
    ['ASAN_OPTIONS', ASAN_OPTION],
  ];
}

function forSh(dir: string): string {
  const entries = listEntries();
  const linked = !fitsLdPreload(DIST);
  return `# For sh, bash and zsh. Read it with the '.' command, and undo it with ttyfs_deactivate.
if command -v ttyfs_deactivate >/dev/null; then ttyfs_deactivate; fi
${
  linked
    ? `_ttyfs_dist=$(${MAKE_LINK_FOLDER})/dist || return
chmod 711 "\${_ttyfs_dist%/*}" && ln -s ${shQuoted(DIST)} "$_ttyfs_dist" || return`
    : `_ttyfs_dist=${shQuoted(DIST)}`
}
_ttyfs_old_dir=\${TTYFS_DIR-}
export TTYFS_DIR=${shQuoted(dir)}
export TTYFS_ACTIVE="$TTYFS_DIR"
${entries.map(([name, word]) => `export ${name}=${word}"\${${name}:+:$${name}}"`).join('\n')}

# Takes $3 out of the list $2, which is the value of $1. What others have added stays.
_ttyfs_drop() {
  set -- "$1" ":$2:" ":$3:"
  case $2 in *"$3"*) set -- "$1" "\${2%%"$3"*}:\${2#*"$3"}" ;; esac
  set -- "$1" "\${2#:}"
  if [ -n "\${2%:}" ]; then export "$1=\${2%:}"; else unset "$1"; fi
}

ttyfs_deactivate() {
${entries.map(([name, word]) => `  _ttyfs_drop ${name} "\${${name}-}" ${word}`).join('\n')}
  ${linked ? 'command rm -rf -- "${_ttyfs_dist%/*}"' : ''}
  if [ -n "$_ttyfs_old_dir" ]; then TTYFS_DIR=$_ttyfs_old_dir; else unset TTYFS_DIR; fi
  unset TTYFS_ACTIVE _ttyfs_dist _ttyfs_old_dir
  unset -f _ttyfs_drop ttyfs_deactivate
}
`;
}

function forFish(dir: string): string {
  const entries = listEntries();
  const linked = !fitsLdPreload(DIST);
  return `# For fish. Read it with 'source', and undo it with ttyfs_deactivate.
functions -q ttyfs_deactivate; and ttyfs_deactivate
${
  linked
    ? `set -l folder (${MAKE_LINK_FOLDER}); or exit
set -g _ttyfs_dist $folder/dist
chmod 711 $folder; and ln -s ${fishQuoted(DIST)} $_ttyfs_dist; or exit`
    : `set -g _ttyfs_dist ${fishQuoted(DIST)}`
}
set -g _ttyfs_old_dir $TTYFS_DIR
set -gx TTYFS_DIR ${fishQuoted(dir)}
set -gx TTYFS_ACTIVE $TTYFS_DIR
${entries.map(([name, word]) => `set -gx --path ${name} ${word} $${name}`).join('\n')}

function _ttyfs_drop -a name entry
    set -l place (contains -i -- $entry $$name); and set -eg $name"[$place]"
    test -n "$$name"; or set -eg $name
end

function ttyfs_deactivate
${entries.map(([name, word]) => `    _ttyfs_drop ${name} ${word}`).join('\n')}
    ${linked ? 'command rm -rf -- (dirname $_ttyfs_dist)' : ''}
    set -gx TTYFS_DIR $_ttyfs_old_dir
    test -n "$TTYFS_DIR"; or set -eg TTYFS_DIR
    set -eg TTYFS_ACTIVE _ttyfs_dist _ttyfs_old_dir
    functions -e _ttyfs_drop ttyfs_deactivate
end
`;
}

/** The files for the root of the mount at `dir`, by name. */
export function activateFiles(dir: string): Record<string, string> {
  return { activate: forSh(dir), 'activate.fish': forFish(dir) };
}

/** What the user types, in the shell that they log in with. */
export function activateCommand(dir: string): string {
  const isFish = basename(process.env.SHELL ?? '') === 'fish';
  const file = shellWord(join(dir, isFish ? 'activate.fish' : 'activate'));
  return `${isFish ? 'source' : '.'} ${file}`;
}
