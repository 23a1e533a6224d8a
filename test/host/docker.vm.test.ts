/** Debian as it comes: its Docker, with AppArmor, and its oldest kernel. They share one boot. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { bash, output, ROOT, run } from '../support/mount.js';
import { useGuest } from '../support/vm/guest.js';

let unpacked: string;
beforeAll(async () => {
  const fetch = run([join(ROOT, 'scripts/vm-docker.sh')], { timeoutMs: 500_000 });
  unpacked = (await output(fetch)).trim();
});
const guest = useGuest();

/** Docker would start this itself, but gives it only 15 s. */
const CONTAINERD = `
  mount -t cgroup2 cgroup2 /sys/fs/cgroup
  printf 'version = 2\\ndisabled_plugins = ["io.containerd.grpc.v1.cri"]' > /run/containerd.toml
  exec containerd --config /run/containerd.toml --root /run/containerd-root`;

/** Docker confines a container only where it finds AppArmor's files and its parser. */
const DOCKERD = `
  mount -t securityfs securityfs /sys/kernel/security
  cp "$UNPACKED/sbin/apparmor_parser" /sbin/
  cp -r "$UNPACKED/etc/apparmor" /etc/
  cp -r "$UNPACKED/usr/share/apparmor-features" /usr/share/
  echo '{}' > /run/daemon.json
  exec dockerd --config-file /run/daemon.json --containerd /run/containerd/containerd.sock \\
    --data-root /run/images --storage-driver vfs --bridge none --iptables=false`;

/** The image is only a frame for this machine's /usr. */
const IMAGE = `
  mkdir -p image/tmp
  for folder in bin lib lib64 sbin; do ln -s usr/$folder image/; done
  tar -C image -c . | docker import - frame`;

/** The options of the manual's command, up to the first volume. */
function recipe(): string[] {
  const manual = readFileSync(join(ROOT, 'docs/install.md'), 'utf8');
  return /^docker run (.*) \\$/m.exec(manual)[1].split(/ (?=--)/);
}

test("the manual's Docker options work, and the error for a missing one names it", async () => {
  const folders = ['usr/bin', 'usr/sbin', 'sbin'].map((folder) => join(unpacked, folder));
  const env = {
    PATH: [...folders, '/usr/bin', '/usr/sbin'].join(':'),
    DOCKER_CONFIG: '/run/none',
    UNPACKED: unpacked,
  };
  const daemon = (script: string) => guest.start(bash(script), { env, timeoutMs: 600_000 });
  await daemon(CONTAINERD).waitFor('successfully booted');
  await daemon(DOCKERD).waitFor('API listen on');
  await output(guest.sh(IMAGE, { env }));

  const script = 'exec 3<>"$TTYFS_DIR/ttyS2"; stty speed <&3; echo hello >&3; head -1 <&3';
  // prettier-ignore
  const inContainer = (options: string[]) => guest.run([
    'docker', 'run', ...options.flatMap((option) => option.split(' ')),
    '-v', '/usr:/usr:ro', '-v', `${process.execPath}:/node:ro`, '-v', `${ROOT}:/app`, '-w', '/app',
    'frame', '/node', 'dist/cli/main.js', 'run', '--raw', '--', 'sh', '-ec', script,
  ], { env });

  const options = recipe();
  expect(await output(inContainer(options))).toBe('9600\nhello\n');
  const refusals = await Promise.all(
    options.map((missing) => inContainer(options.filter((option) => option !== missing))),
  );
  expect(refusals).toMatchObject(
    [
      /--device \/dev\/fuse/,
      /EPERM.*--cap-add SYS_ADMIN/,
      /EACCES.*no AppArmor profile/,
      /--cap-add SYS_PTRACE/,
    ].map((cure) => ({ status: 1, stderr: expect.stringMatching(cure) })),
  );
});

test("Debian's kernel, whose FUSE is newer than its version suggests, gets no warning", async () => {
  const mounted = await guest.mount();
  expect(mounted.server.stdout()).toContain('null modem');
  expect(mounted.server.stdout()).not.toContain('on this kernel');
});
