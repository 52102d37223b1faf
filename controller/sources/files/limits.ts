export const MIB = 1024 * 1024;

export const LIMITS = {
  files: 10_000,
  fileBytes: 32 * MIB,
  totalBytes: 128 * MIB,
  /** Parsing takes about a hundred times a document's size in memory. */
  documentBytes: 8 * MIB,
  /** What etcd stores. */
  objectBytes: 1.5 * MIB,
  /** The data of one Secret or ConfigMap, as in Kubernetes. */
  dataBytes: MIB,
  nesting: 100,
  /** How many times its own size aliases may make a document. */
  aliasGrowth: 50,
  faultsPerObject: 20,
};
