# Writes a digest of the sources to OUTPUT, so that kept work is never used by a program that might
# have done it differently.
file(GLOB_RECURSE sources ${SOURCE_FOLDER}/*.c ${SOURCE_FOLDER}/*.h)
foreach(source ${sources})
  file(SHA256 ${source} digest)
  string(APPEND digests ${digest})
endforeach()
string(SHA256 digest ${digests})
file(WRITE ${OUTPUT} "#define SLQ_SOURCE_DIGEST \"${digest}\"\n")
