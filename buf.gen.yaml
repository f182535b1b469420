version: v2
clean: true
plugins:
  - local: protoc-gen-ts_proto
    out: libs/core/wire/gen
    strategy: all
    opt:
      - forceLong=bigint
      - oneof=unions-value
      - enumsAsLiterals=true
      - outputServices=grpc-js
      - env=node
      - importSuffix=.ts
      - outputJsonMethods=false
      - outputPartialMethods=false
      - exportCommonSymbols=false
      - useExactTypes=false
      - esModuleInterop=true
      - annotateFilesWithVersion=false
