#!/busybox sh
# A guest's first program. It gives the console a shell in the host's files, which it cannot change.
/busybox mkdir -p /bin /proc /host /lib/modules
/busybox --install -s /bin
export PATH=/bin
mount -t proc proc /proc
mv /modules "/lib/modules/$(uname -r)"
depmod
modprobe -a virtio_pci 9pnet_virtio 9p virtio_net
mount -t 9p -o trans=virtio,ro,cache=loose,msize=512000 host /host
mount -t proc proc /host/proc
mount -t sysfs sysfs /host/sys
mount -t devtmpfs dev /host/dev
stty -echo -onlcr
echo booted
# As a script, so that it gives no prompts.
PATH=/usr/sbin:/usr/bin:/sbin:/bin /busybox chroot /host /bin/sh /dev/console
