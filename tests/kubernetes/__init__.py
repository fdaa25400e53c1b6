"""Tests of reading and changing a cluster. Some start a real control plane on the loopback address.

BNP_KUBERNETES_BIN names the folder with etcd and the programs of Kubernetes, unless they are on the PATH.
BNP_DRAIN_CAMPAIGN=1 adds rarer mishaps of the drain script, and puts the benchmark's three clusters through them.
BNP_KUBERNETES_DATA names a folder with online-boutique/kubernetes-manifests.yaml, sock-shop/complete-demo.yaml and
Diktyo's examples in diktyo/. A test skips if what it needs is missing.
"""
