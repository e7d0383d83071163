cmake_minimum_required(VERSION 3.19)
project(decode-a-frame LANGUAGES CXX)

find_package(gnuradio-pnc REQUIRED)
add_executable(decode decode.cc)
target_link_libraries(decode PRIVATE gnuradio::gnuradio-pnc)
