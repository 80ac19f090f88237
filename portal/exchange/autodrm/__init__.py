"""AutoDRM: answers to GSE2.0 and IMS1.0 request messages, by HTTP and by mail. See docs/autodrm.md."""
