#!/bin/bash
# A one-node Kubernetes cluster in namespaces of its own. Usage: start.sh STATE_DIR
# It ends as the init process of those namespaces, so killing it ends every pod and mount with it.
set -euo pipefail
state=$1
here=$(dirname "$(realpath "$0")")
node_ip=10.200.0.1

if [[ $$ != 1 ]]; then
  while read -r cgroup; do echo $$ >"$cgroup/cgroup.procs"; done <"$state/cgroups"
  exec unshare --pid --fork --kill-child --mount-proc --net --mount --uts --ipc --cgroup "$0" "$state"
fi

export PATH=$state/bin:$PATH:/usr/sbin:/sbin KUBECONFIG=$state/kubeconfig KUBECACHEDIR=$state/kube-cache
unset HTTP_PROXY HTTPS_PROXY ALL_PROXY http_proxy https_proxy all_proxy
cd "$state"
mkdir -p pki cni var-log

isolate_mounts() {
  mount --make-rshared /
  mount -t tmpfs tmpfs /run
  mount --bind var-log /var/log
  # Mounted afresh, each hierarchy has the cluster's own cgroup as its root.
  mount -t tmpfs tmpfs /sys/fs/cgroup
  for controllers in $(cut -d: -f2 /proc/self/cgroup); do
    local folder=/sys/fs/cgroup/${controllers#name=}
    mkdir "$folder"
    mount -t cgroup -o "${controllers/#name=/none,name=}" cgroup "$folder"
  done
  # The kubelet insists on setting three machine-wide sysctls. It gets private files to write to.
  for group in vm kernel; do mount --bind -o ro /proc/sys/$group /proc/sys/$group; done
  for setting in kernel/panic kernel/panic_on_oops vm/overcommit_memory; do
    cat /proc/sys/$setting >"/run/${setting#*/}"
    mount --bind "/run/${setting#*/}" /proc/sys/$setting
  done
}

# There is no default route and no link to the host, so no packet can leave the cluster.
create_network() {
  hostname node
  ip link set lo up
  ip link add eth0 type bridge
  ip address add $node_ip/24 dev eth0
  ip link set eth0 up
  ip route add 10.96.0.0/15 dev eth0 src $node_ip # Services, then load balancers
  echo 1 >/proc/sys/net/ipv4/ip_forward
}

issue_certificate() {
  openssl req -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout "pki/$1.key" -subj "$2" \
    -addext "subjectAltName=IP:$node_ip,IP:10.96.0.1,DNS:kubernetes.default.svc" |
    openssl x509 -req -CA pki/ca.crt -CAkey pki/ca.key -copy_extensions copy -days 365 -out "pki/$1.crt"
}

create_credentials() {
  openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=cluster -days 365 \
    -keyout pki/ca.key -out pki/ca.crt
  issue_certificate api /CN=api
  issue_certificate admin /O=system:masters/CN=admin
  openssl genrsa -out pki/accounts.key 2048
  kubectl config set-cluster test --server https://$node_ip:6443 --certificate-authority pki/ca.crt --embed-certs
  kubectl config set-credentials admin --client-certificate pki/admin.crt --client-key pki/admin.key --embed-certs
  kubectl config set-context test --cluster test --user admin
  kubectl config use-context test
}

render() { sed -e "s|@STATE@|$state|g" -e "s|@NODE_IP@|$node_ip|g" "$here/$1" >"$2"; }
start() { "$@" >"log/$1" 2>&1 & }

isolate_mounts
create_network
create_credentials
render pods.conflist cni/pods.conflist
for file in containerd.toml kubelet.yaml Corefile; do render $file $file; done
: >resolv.conf

start containerd --config containerd.toml
start etcd --data-dir etcd --unsafe-no-fsync
start kube-apiserver --etcd-servers http://127.0.0.1:2379 --advertise-address $node_ip \
  --service-cluster-ip-range 10.96.0.0/16 --authorization-mode RBAC --client-ca-file pki/ca.crt \
  --tls-cert-file pki/api.crt --tls-private-key-file pki/api.key \
  --service-account-issuer https://kubernetes.default.svc \
  --service-account-key-file pki/accounts.key --service-account-signing-key-file pki/accounts.key \
  --kubelet-client-certificate pki/admin.crt --kubelet-client-key pki/admin.key \
  --kubelet-preferred-address-types InternalIP \
  --feature-gates ClusterTrustBundle=true --runtime-config certificates.k8s.io/v1beta1=true
until kubectl get --raw /readyz >/dev/null 2>&1; do sleep 0.5; done

start kube-controller-manager --kubeconfig kubeconfig --leader-elect=false --root-ca-file pki/ca.crt \
  --service-account-private-key-file pki/accounts.key --kube-api-qps 200 --kube-api-burst 400 \
  --flex-volume-plugin-dir "$state/flex"
start kube-scheduler --kubeconfig kubeconfig --leader-elect=false
start kubelet --config kubelet.yaml --kubeconfig kubeconfig --node-ip $node_ip \
  --root-dir "$state/kubelet" --cert-dir "$state/pki"
# The zeros leave the machine-wide connection tracking settings alone.
start kube-proxy --kubeconfig kubeconfig --proxy-mode iptables --cluster-cidr 10.244.0.0/16 \
  --iptables-min-sync-period 0 --oom-score-adj 0 --conntrack-max-per-core 0 \
  --conntrack-tcp-timeout-established 0 --conntrack-tcp-timeout-close-wait 0
start coredns -conf Corefile
wait
